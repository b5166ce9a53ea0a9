#include "prompt.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driver/base/files.h"

static const char prompt_help[] = "  a ID SIZE      malloc SIZE bytes, and call the block ID\n"
                                  "  r ID SIZE      realloc it\n"
                                  "  f ID           free it\n"
                                  "  undo           take back the last request\n"
                                  "  save FILE.rep  write the requests as a trace\n"
                                  "  quit\n";

typedef struct {
    char letter;
    uint32_t id;
    uint64_t size;
} TypedRequest;

typedef struct {
    const Viewer *viewer;
    TypedRequest *requests;
    size_t count;
    bool last_fails; /* It is kept until the next request, so that it can be saved. */
    Words saved;     /* the files that may be overwritten */
} Prompt;

/* Returns false with the cause, if no program could make the last request. */
static bool typed_trace(const Prompt *prompt, Trace *trace, Text *why) {
    TraceBuilder builder;
    bool is_sound = true;
    trace_begin(&builder, trace, "", prompt->viewer->plan->rules.max_heap);
    for (uint32_t i = 0; i < prompt->count && is_sound; i++) {
        const TypedRequest *request = &prompt->requests[i];
        is_sound = trace_add(&builder, request->letter, (OpOrigin){request->id, i + 1},
                             request->size, why);
    }
    trace_end(&builder);
    return is_sound;
}

/* Each request starts the allocator afresh, so a crash loses nothing. */
static void show_typed(Prompt *prompt) {
    Trace trace;
    Text text = {0};
    if (typed_trace(prompt, &trace, &text)) {
        prompt->last_fails =
            viewer_show(prompt->viewer, &trace, trace.op_count, &text).kind != FAULT_NONE &&
            prompt->count > 0;
        text_add(&text,
                 prompt->last_fails
                     ? "That request is not carried out. To keep it in a trace, type save now.\n"
                     : "");
    } else {
        prompt->count--;
        text_add(&text, "\n");
    }
    fputs(text_string(&text), stdout);
    text_free(&text);
    trace_free(&trace);
}

static void save_typed(Prompt *prompt, const char *path) {
    Trace trace;
    Text text = {0};
    typed_trace(prompt, &trace, &text);
    trace_format(&trace, &text);
    if (access(path, F_OK) == 0 && !words_contain(&prompt->saved, path)) {
        printf("%s is there already; give another name\n", path);
    } else if (file_write(path, text.bytes, text.length, 0666)) {
        printf("wrote %s\n", path);
        words_add(&prompt->saved, path);
    } else {
        printf("cannot write %s: %s\n", path, strerror(errno));
    }
    text_free(&text);
    trace_free(&trace);
}

static void obey_line(Prompt *prompt, const Words *words) {
    const char *command = words->items[0];
    uint64_t id = 0;
    uint64_t size = 0;
    if (string_listed(command, "a r f") && words->count == (*command == 'f' ? 2 : 3) &&
        parse_count(words->items[1], &id) && id < NULL_ID &&
        (*command == 'f' || parse_count(words->items[2], &size))) {
        prompt->count -= prompt->last_fails;
        prompt->last_fails = false;
        prompt->requests = room_for_one_more(prompt->requests, prompt->count, sizeof(TypedRequest));
        prompt->requests[prompt->count++] = (TypedRequest){*command, (uint32_t)id, size};
        show_typed(prompt);
    } else if (strcmp(command, "undo") == 0) {
        prompt->count -= prompt->count > 0;
        show_typed(prompt);
    } else if (strcmp(command, "save") == 0 && words->count == 2) {
        save_typed(prompt, words->items[1]);
    } else {
        printf("Type one of these:\n%s", prompt_help);
    }
}

void prompt_run(const Viewer *viewer) {
    Prompt prompt = {.viewer = viewer};
    char *line = NULL;
    size_t capacity = 0;
    printf("%s\n", prompt_help);
    show_typed(&prompt);
    for (;;) {
        Words words = {0};
        fputs(isatty(STDIN_FILENO) ? "\nheap> " : "\n", stdout);
        fflush(stdout);
        if (getline(&line, &capacity, stdin) < 0)
            exit(EXIT_SUCCESS);
        words_split(&words, line);
        if (words.count > 0 && string_listed(words.items[0], "q quit exit"))
            exit(EXIT_SUCCESS);
        if (words.count > 0 && *words.items[0] != '#')
            obey_line(&prompt, &words);
        words_free(&words);
    }
}
