#include "hidden_work.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef enum { ASSEMBLY, UNHOOKED, SECTION, HOOK, NOTHING } Hiding;

static const char *const markers[][2] = {
    [ASSEMBLY] = {"uncounted_assembly", "inline assembly"},
    [UNHOOKED] = {"uncounted_function", "an attribute that turns instrumentation off"},
    [SECTION] = {"uncounted_section", "a section attribute"},
    [HOOK] = {"uncounted_hook", "the name of a counting hook"},
};

/* An empty one is a barrier, and one bit-scan instruction has no loop in it. */
static bool is_harmless_asm(const Code *code, size_t keyword) {
    size_t string = code_find(code, keyword, code->count, "\"*");
    if (string == NO_TOKEN || code->tokens[string].length < 2 || code_is(code, string + 1, "\"*"))
        return false;
    const Token *token = &code->tokens[string];
    char *text = string_printf("%.*s", (int)token->length - 2, token->start + 1);
    while (string_ends(text, "\\n") || string_ends(text, "\\t"))
        text[strlen(text) - 2] = '\0';
    bool harmless = *text == '\0' || (string_listed(text, "bsr* bsf* lzcnt* tzcnt* popcnt* clz*") &&
                                      !strpbrk(text, ";\\"));
    free(text);
    return harmless;
}

/* The compiler copies a symbol's name into its assembly as it is, so an odd one could hold code. */
static bool is_plain_symbol(const Code *code, size_t open) {
    for (size_t i = open + 1; code_is(code, i, "\"*"); i++) {
        for (size_t c = 1; c + 1 < code->tokens[i].length; c++) {
            if (!isalnum((unsigned char)code->tokens[i].start[c]) &&
                !strchr("_$.@", code->tokens[i].start[c]))
                return false;
        }
    }
    return code_is(code, open + 1, "\"*") || !code_is(code, open + 2, "\"*");
}

static Hiding hiding_at(const Code *code, size_t i, bool in_body) {
    if (code_is(code, i + 1, "(") && !is_plain_symbol(code, i + 1) &&
        (code_is(code, i, "__alias__ __weakref__ __ifunc__ __symver__") ||
         (!in_body && (code_is(code, i, "alias weakref ifunc symver") ||
                       (code_is(code, i, "asm __asm __asm__") && code_is(code, i - 1, ") ]"))))))
        return ASSEMBLY;
    /* After a declaration, as in libc's headers, asm only gives a symbol's name. */
    if (code_is(code, i, "asm __asm __asm__") && (in_body || !code_is(code, i - 1, ") ]")))
        return is_harmless_asm(code, i) ? NOTHING : ASSEMBLY;
    if (!code_is(code, i - 1, "( , [ :")) /* An attribute can start only after these. */
        return NOTHING;
    if (code_is(code, i,
                "no_sanitize* __no_sanitize* disable_sanitizer* __disable_sanitizer* "
                "no_address_safety* __no_address_safety*"))
        return UNHOOKED;
    bool is_section = code_is(code, i, "section __section__") && code_is(code, i + 1, "(") &&
                      code_is(code, i + 2, "\"*");
    return is_section ? SECTION : NOTHING;
}

/* What belongs to no function counts as reached, by way of a constructor. */
static void mark(const Code *code, const Function *function, size_t token, Hiding hiding,
                 Edits *edits) {
    /* With the hash in its name, the code cannot have defined the function itself. */
    char *name = string_printf("%s_%" PRIx64, markers[hiding][0], code->own_hash);
    if (function != NULL)
        text_printf(&edits->before[function->body + 1], "{ void %s(void); %s(); }", name, name);
    else
        text_printf(
            &edits->before[code->count],
            "\nvoid %s(void); __attribute__((constructor)) static void %s_%zu(void) { %s(); }",
            name, name, token, name);
    free(name);
}

bool hidden_work_mark(const Code *code, Edits *edits) {
    bool found = strstr(code->text, "\n#pragma clang attribute") != NULL;
    if (found && edits != NULL)
        mark(code, NULL, code->count, UNHOOKED, edits);
    /* A declaration or a pragma could send the compiler's calls of a hook elsewhere. */
    bool names_hook = strstr(code->text, "__asan_load") || strstr(code->text, "__asan_store") ||
                      strstr(code->text, "__sanitizer_cov_trace_pc");
    if (names_hook && edits != NULL)
        mark(code, NULL, code->count + 1, HOOK, edits);
    found = found || names_hook;
    size_t next = 0;
    for (size_t i = 0; i < code->count; i++) {
        if (next < code->function_count && i > code->tokens[code->functions[next].body].partner)
            next++;
        const Function *function = next < code->function_count && i >= code->functions[next].first
                                       ? &code->functions[next]
                                       : NULL;
        Hiding hiding =
            code_is_name(code, i) ? hiding_at(code, i, function && i > function->body) : NOTHING;
        found = found || hiding != NOTHING;
        if (hiding != NOTHING && edits != NULL)
            mark(code, function, i, hiding, edits);
    }
    return found;
}

const char *hidden_work_meaning(const char *symbol) {
    for (size_t i = 0; i < COUNT_OF(markers); i++) {
        if (string_starts(symbol, markers[i][0]))
            return markers[i][1];
    }
    return NULL;
}
