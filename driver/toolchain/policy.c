#include "policy.h"

typedef struct {
    const char *function;
    const char *signature;
    const char *option;
    const char *file; /* that gives the function; NULL leaves it to the allocator */
    size_t start;     /* of that file's tokens, or NO_TOKEN */
} Policy;

static void keep_chosen(const Sources *sources, const Code *code, const Policy *policy,
                        const Policy *other, Edits *edits, Words *notes) {
    bool in_allocator = false;
    bool in_own_file = false;
    for (const Function *f = code->functions; f != code->functions + code->function_count; f++) {
        if (!code_is(code, f->name, policy->function))
            continue;
        /* A declaration that holds both marks ends before the function, so it counts for both. */
        bool is_own = f->name > policy->start &&
                      (f->name < other->start || other->start <= policy->start + 2);
        bool is_other = !is_own && f->name > other->start;
        in_own_file = in_own_file || is_own;
        in_allocator = in_allocator || (!is_own && !is_other);
        if (policy->file != NULL ? !is_own : is_other)
            edits_replace(edits, f->body, code->tokens[f->body].partner + 1, ";");
        if (policy->file == NULL && is_other)
            words_printf(notes, "the %s in %s was not used; for that, add: %s %s", policy->function,
                         other->file, policy->option, other->file);
    }
    if (policy->file != NULL && !in_allocator)
        give_up("%s has no %s for %s to replace", sources->source, policy->function,
                policy->option);
    if (policy->file != NULL && !in_own_file)
        give_up("%s does not define %s", policy->file, policy->signature);
}

void policy_swap(const Sources *sources, const Code *code, Edits *edits, Words *notes) {
    Policy fit = {"find_fit", "static void *find_fit(size_t asize)", "--fit", sources->fit,
                  code_find(code, 0, code->count, FIT_MARK)};
    Policy place = {"place", "static void place(void *bp, size_t asize)", "--place", sources->place,
                    code_find(code, 0, code->count, PLACE_MARK)};
    /* With a brace too many or too few, the compiler's own message is the one to show. */
    for (size_t i = 0; i < code->count; i++) {
        if (code->tokens[i].partner == i && code_is(code, i, "{ } ( )"))
            return;
    }
    keep_chosen(sources, code, &fit, &place, edits, notes);
    keep_chosen(sources, code, &place, &fit, edits, notes);
}
