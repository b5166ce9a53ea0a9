#include "audit.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "csource.h"
#include "symbols.h"

/* Whatever the rules say: the driver's insides, and what it relies on libc for. */
#define DRIVER_NAMES "mmkit_* __real_* __wrap_*"
#define HOOK_NAMES "__asan_* __sanitizer_*"
#define NOT_TO_DEFINE                                                                              \
    "clock_gettime read write pread* mmap* mprotect sigaction siglongjmp srand " HOOK_NAMES

/* libc's loops over memory, but for those that worker/main_steps.c counts. */
#define LOOPS                                                                                      \
    "mem* __mem* rawmem* str* __str* stp* wmem* wcs* explicit_bzero swab index rindex lfind "      \
    "lsearch"
#define COUNTED_LOOPS "mem_* memcpy memmove memset strerror strto* " COUNTED_FUNCTIONS

static void add_name(Text *names, const char *name) {
    if (names->length < 200)
        text_printf(names, "%s%s", names->length > 0 ? ", " : "", name);
}

/* Frees `what`. */
static void charge(Entrant *entrant, double penalty, const char *verb, Text *what,
                   const char *why) {
    if (what->length > 0) {
        Text violation = {0};
        text_printf(&violation, "%s ", verb);
        relay_add_defused(&violation, what->bytes, what->length);
        text_printf(&violation, "%s (penalty %g%%)", why, 100 * penalty);
        words_add(&entrant->violations, text_string(&violation));
        text_free(&violation);
        entrant->penalty = penalty > entrant->penalty ? penalty : entrant->penalty;
    }
    text_free(what);
}

static void audit_calls(const Suite *suite, Entrant *entrant, const Symbols *symbols) {
    const Rules *rules = &suite->rules;
    Text forbidden = {0};
    Text replaced = {0};
    Text uncounted = {0};
    for (const Symbol *s = symbols->items; s != symbols->items + symbols->count; s++) {
        bool is_used = s->kind == 'U' || s->kind == 'w' || s->kind == 'v';
        bool is_public = s->kind >= 'A' && s->kind <= 'Z';
        if (is_used &&
            (string_listed(s->name, rules->forbid) || string_listed(s->name, DRIVER_NAMES)))
            add_name(&forbidden, s->name);
        else if (!is_used && is_public && string_listed(s->name, NOT_TO_DEFINE))
            add_name(&replaced, s->name);
        else if (is_used && suite->counts_steps && string_listed(s->name, LOOPS) &&
                 !string_listed(s->name, COUNTED_LOOPS))
            add_name(&uncounted, s->name);
    }
    if (entrant->built.uncountable != NULL)
        add_name(&uncounted, entrant->built.uncountable);
    charge(entrant, rules->forbid_penalty, "calls", &forbidden, "");
    charge(entrant, rules->forbid_penalty, "replaces the driver's", &replaced, "");
    charge(entrant, rules->forbid_penalty, "uses", &uncounted, ", whose steps cannot be counted");
}

static void audit_globals(const Rules *rules, Entrant *entrant, const Symbols *symbols) {
    const Symbol *largest = NULL;
    uint64_t total = 0;
    for (const Symbol *s = symbols->items; s != symbols->items + symbols->count; s++) {
        if (!s->writable || strcmp(s->name, "team") == 0 || strcmp(s->name, "mmkit_allocator") == 0)
            continue;
        total += s->size;
        largest = largest == NULL || s->size > largest->size ? s : largest;
    }
    Text excess = {0};
    if (largest != NULL && total > rules->max_globals)
        text_printf(&excess,
                    "%" PRIu64 " bytes of writable globals, over the limit of %" PRIu64
                    "; the largest is %s",
                    total, rules->max_globals, largest->name);
    charge(entrant, rules->globals_penalty, "keeps", &excess, "");
}

void audit_entrant(const Suite *suite, Entrant *entrant) {
    if (entrant->built.status != BUILD_DONE)
        return;
    Symbols symbols = symbols_parse(entrant->built.symbols);
    if (symbols.count == 0)
        words_add(&entrant->notes,
                  "without nm, from binutils, forbidden calls and globals go unchecked");
    audit_calls(suite, entrant, &symbols);
    audit_globals(&suite->rules, entrant, &symbols);
    symbols_free(&symbols);
}

/* An empty one is a barrier, and one bit-scan instruction has no loop in it. */
static bool is_harmless_asm(const char *cursor) {
    Token token = csource_token(&cursor);
    while (token.length != 0 && *token.start != '"')
        token = csource_token(&cursor);
    if (token.length < 2 || *csource_token(&cursor).start == '"')
        return false;
    char *text = string_printf("%.*s", (int)token.length - 2, token.start + 1);
    while (string_ends(text, "\\n") || string_ends(text, "\\t"))
        text[strlen(text) - 2] = '\0';
    bool harmless = *text == '\0' || (string_listed(text, "bsr* bsf* lzcnt* tzcnt* popcnt* clz*") &&
                                      !strpbrk(text, ";\\"));
    free(text);
    return harmless;
}

const char *audit_uncountable(const char *code) {
    static const char unhooked[] = "an attribute that turns instrumentation off";
    if (strstr(code, "\n#pragma clang attribute") != NULL)
        return unhooked;
    int depth = 0;
    Token previous = {";", 1};
    for (Token token; (token = csource_token(&code)).length != 0; previous = token) {
        depth += (*token.start == '{') - (*token.start == '}');
        bool is_asm = csource_token_is(token, "asm") || csource_token_is(token, "__asm") ||
                      csource_token_is(token, "__asm__");
        /* After a declaration, as in libc's headers, it only gives a symbol's name. */
        bool is_code = depth > 0 || !strchr(")]", *previous.start);
        if (is_asm && is_code && !is_harmless_asm(code))
            return "inline assembly";
        if (!strchr("(,[:", *previous.start)) /* where no attribute can start */
            continue;
        const char *word = token.start + strspn(token.start, "_");
        const char *ahead = code;
        if (string_starts(word, "no_sanitize") || string_starts(word, "disable_sanitizer") ||
            string_starts(word, "no_address_safety"))
            return unhooked;
        if (string_starts(word, "section") && token.length <= strlen("__section__") &&
            *csource_token(&ahead).start == '(' && *csource_token(&ahead).start == '"')
            return "a section attribute";
    }
    return NULL;
}
