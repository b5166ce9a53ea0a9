#include "relay.h"

#include <string.h>

#include "driver/base/terminal.h"
#include "driver/protocol/defuse.h"

#define MOST_SHOWN ((uint64_t)4 << 20)
#define MOST_HELD ((size_t)1 << 16)
#define LONGEST_RELAYED_LINE 8192

static void show(Relay *relay, const char *bytes, size_t count) {
    Text harmless = {0};
    Text marked = {0};
    defuse_add(&harmless, bytes, count);
    text_add_indented(&marked, "| ", text_string(&harmless));
    terminal_clear_progress();
    if (relay->shown == 0)
        fprintf(relay->to, "printed on %s:\n", relay->subject);
    fputs(text_string(&marked), relay->to);
    text_free(&harmless);
    text_free(&marked);
}

static void end_line(Relay *relay) {
    Text *line = &relay->line;
    Text *held = &relay->held;
    if (line->bytes[line->length - 1] != '\n')
        text_add(line, "\n");
    if (relay->to != NULL && relay->shown < MOST_SHOWN) {
        show(relay, line->bytes, line->length);
        relay->shown += line->length;
    } else {
        relay->overflowed = relay->to != NULL;
        if (held->length > 2 * MOST_HELD) {
            memmove(held->bytes, held->bytes + held->length - MOST_HELD, MOST_HELD);
            held->length = MOST_HELD;
        }
        text_add_bytes(held, line->bytes, line->length);
    }
    line->length = 0;
}

void relay_add(Relay *relay, const char *bytes, size_t count) {
    relay->received += count;
    while (count > 0) {
        const char *newline = memchr(bytes, '\n', count);
        size_t length = newline ? (size_t)(newline - bytes) + 1 : count;
        text_add_bytes(&relay->line, bytes, length);
        if (newline != NULL || relay->line.length > LONGEST_RELAYED_LINE)
            end_line(relay);
        bytes += length;
        count -= length;
    }
    if (relay->to != NULL)
        fflush(relay->to);
}

void relay_take_held(Relay *relay, size_t most_lines, Text *out) {
    Text *held = &relay->held;
    size_t start = held->length;
    for (size_t lines = 0; start > 0 && lines < most_lines; lines++) {
        do
            start--;
        while (start > 0 && held->bytes[start - 1] != '\n');
    }
    defuse_add(out, text_string(held) + start, held->length - start);
    text_free(held);
}

void relay_flush(Relay *relay) {
    if (relay->line.length > 0)
        end_line(relay);
    if (relay->overflowed) {
        Text last = {0};
        relay_take_held(relay, 20, &last);
        fprintf(relay->to, "(the allocator printed more than 4 MiB; only its last lines follow)\n");
        show(relay, text_string(&last), last.length);
        text_free(&last);
        relay->overflowed = false;
    }
    if (relay->to != NULL)
        fflush(relay->to);
}

void relay_free(Relay *relay) {
    text_free(&relay->line);
    text_free(&relay->held);
}
