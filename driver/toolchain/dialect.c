#include "dialect.h"

#include <stdlib.h>

/* The first row that fits counts. */
static const Dialect dialects[] = {
    {"cmu2016", "mm_init", "bool _Bool", "#include <stdbool.h>\n", false},
    {"cmu2013", "mm_calloc", NULL, "#define MM_NO_ALIASES\n", false},
    {"classic", NULL, NULL, "#define MM_NO_ALIASES\n", true},
};

/* The compiler works out from its type what a function's answer means. A checker whose answer is
 * not a number can fail only by ending the program. */
static const char adapter_macros[] =
    "#line 1 \"<the kit's calls into the allocator>\"\n"
    "#define MMKIT_TYPE(call) ((__typeof__(call) *)0)\n"
    "#define MMKIT_IS_BOOL(call) _Generic(MMKIT_TYPE(call), _Bool *: 1, default: 0)\n"
    "#define MMKIT_ANSWER(call) _Generic(MMKIT_TYPE(call), _Bool *: call, char *: call, "
    "unsigned char *: call, short *: call, int *: call, unsigned *: call, long *: call, "
    "unsigned long *: call, default: ((void)call, 1))\n"
    "static _Bool mmkit_call_init(void) {\n"
    "    int mmkit_answer = MMKIT_ANSWER(mm_init());\n"
    "    return MMKIT_IS_BOOL(mm_init()) ? mmkit_answer : mmkit_answer >= 0;\n"
    "}\n";

static bool fits(const Dialect *dialect, const Code *code) {
    const Function *function = code_function(code, dialect->function);
    return function != NULL && (!dialect->type || code_find(code, function->first, function->name,
                                                            dialect->type) != NO_TOKEN);
}

const Dialect *dialect_of(const Code *code) {
    const Dialect *dialect = dialects;
    while (dialect->function != NULL && !fits(dialect, code))
        dialect++;
    return dialect;
}

/* Could a header have declared this function? Not if the file does so itself, makes it static, or
 * gives it a type of its own. */
static bool needs_prototype(const Code *code, const Function *function, const char *name) {
    static const char plain[] =
        "void char short int long signed unsigned const _Bool size_t extern ( ) * ,";
    size_t close = code->tokens[function->name + 1].partner;
    for (size_t i = function->first; i < function->body; i++) {
        bool is_parameter = i > function->name + 2 && code_is(code, i + 1, ", )") &&
                            !code_is(code, i - 1, ", const");
        bool is_bool = code_is(code, i, "bool") && dialect_of(code) == dialects;
        if (i > close ||
            (i != function->name && !is_parameter && !is_bool && !code_is(code, i, plain)))
            return false;
    }
    return code_find_outside(code, 0, function->first, name) == NO_TOKEN;
}

static bool takes_signed_sizes(const Code *code) {
    const Function *function = code_function(code, "mm_malloc");
    return function != NULL && code_is(code, function->name + 2, "long int") &&
           code_find(code, function->name, function->body, "unsigned") == NO_TOKEN;
}

const char *dialect_refusal(const Code *code) {
    const Function *init = code_function(code, "mm_init");
    if (init != NULL && code_function(code, "mm_exit") != NULL &&
        !code_is(code, init->name + 2, ") void"))
        return "this file is for the kit with mm_exit, whose mm_init takes the driver's list of "
               "blocks; that kit is not supported";
    return NULL;
}

void dialect_add_prototypes(const Code *code, Text *out) {
    static const char *const sized[] = {"mm_malloc", "mm_realloc"};
    for (size_t i = 0; takes_signed_sizes(code) && i < COUNT_OF(sized); i++) {
        const Function *function = code_function(code, sized[i]);
        char *prototype = function ? code_spelling(code, function->first, function->body) : NULL;
        text_printf(out, "%s;\n", prototype ? prototype : "");
        free(prototype);
    }
    static const char *const names[] = {"mm_init", "mm_checkheap"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const Function *function = code_function(code, names[i]);
        if (function == NULL || !needs_prototype(code, function, names[i]))
            continue;
        char *prototype = code_spelling(code, function->first, function->body);
        text_printf(out, "%s;\n", prototype);
        free(prototype);
    }
}

/* How to call the allocator's checker, or NULL if it has none that takes nothing or one number. */
static const char *checker_call(const Code *code) {
    static const char *const calls[][3] = {
        {"mm_checkheap", "mm_checkheap()", "mm_checkheap(0)"},
        {"mm_check", "mm_check()", "mm_check(0)"},
        {"mm_check_heap", "mm_check_heap()", "mm_check_heap(0)"}};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        const Function *function = code_function(code, calls[i][0]);
        size_t first = function ? function->name + 2 : 0;
        if (function && code_find(code, first, function->body, "* , [ struct") == NO_TOKEN)
            return calls[i][code_is(code, first, ") void") ? 1 : 2];
    }
    return NULL;
}

static bool defines_team(const Code *code) {
    for (size_t i = 0; (i = code_find_outside(code, i, code->count, "team")) != NO_TOKEN; i++) {
        if (code_is(code, i - 1, "team_t") && code_is(code, i + 1, "="))
            return true;
    }
    return false;
}

void dialect_add_adapter(const Code *code, bool scored_only, Text *out) {
    const char *check = scored_only ? NULL : checker_call(code);
    text_add(out, adapter_macros);
    if (check != NULL)
        text_printf(out, "static _Bool mmkit_call_check(void) { return MMKIT_ANSWER(%s); }\n",
                    check);
    /* Only a file that needs them gets these wrappers, so they add no steps to any other. */
    bool is_signed = takes_signed_sizes(code);
    bool lacks_realloc =
        code_function(code, "mm_realloc") == NULL && code_function(code, "mm_malloc") != NULL;
    if (is_signed)
        text_add(out, "static void *mmkit_call_malloc(__SIZE_TYPE__ n) { return (long)n < 0 ? "
                      "(void *)0 : mm_malloc((long)n); }\n");
    if (is_signed && !lacks_realloc)
        text_add(out, "static void *mmkit_call_realloc(void *p, __SIZE_TYPE__ n) { return (long)n "
                      "< 0 ? (void *)0 : mm_realloc(p, (long)n); }\n");
    if (lacks_realloc) /* Some kits have none. One in another of the allocator's files still wins.
                        */
        text_add(out, "__attribute__((weak)) void *mm_realloc(void *, __SIZE_TYPE__);\n"
                      "static void *mmkit_call_realloc(void *p, __SIZE_TYPE__ n) { return "
                      "mm_realloc ? mm_realloc(p, n) : (void *)0; }\n");
    text_printf(
        out,
        "const struct mmkit_allocator mmkit_allocator = {\n    mmkit_call_init, %s, mm_free, %s,\n",
        is_signed ? "mmkit_call_malloc" : "mm_malloc",
        is_signed || lacks_realloc ? "mmkit_call_realloc" : "mm_realloc");
    if (!scored_only && code_function(code, "mm_calloc") != NULL)
        text_add(out, "    .mmkit_calloc = mm_calloc,\n");
    if (check != NULL)
        text_printf(out, "    .mmkit_check = mmkit_call_check, MMKIT_IS_BOOL(%s),\n", check);
    text_add(out, lacks_realloc ? "    .mmkit_lacks_realloc = 1,\n" : "");
    if (!scored_only && defines_team(code))
        text_add(out, "    .mmkit_team = &team,\n");
    text_add(out, "};\n");
}
