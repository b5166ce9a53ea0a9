/* Writes many mutants into one source, so that one build serves for all of them. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/encoding.h"
#include "driver/protocol/exchange.h"
#include "mutants.h"

/* Each mutant stands on a line of this name, whose number is one more than its own. */
#define MUTANT_FILE "mmkit_mutant"

typedef struct {
    size_t offset;
    size_t length;
    Text text;
} Patch;

typedef struct {
    const Source *source;
    Mutant *const *chosen;
    size_t count;
    Patch *patches;
    size_t patch_count;
} Schema;

/* Replaces the tokens [first, end) of the file, or of a macro's body. */
static Text *patch(Schema *schema, const Macro *macro, size_t first, size_t end) {
    const Code *code = macro ? &macro->body : &schema->source->code;
    const char *start = code->tokens[first].start;
    const char *stop =
        end > first ? code->tokens[end - 1].start + code->tokens[end - 1].length : start;
    schema->patches = room_for_one_more(schema->patches, schema->patch_count, sizeof(Patch));
    schema->patches[schema->patch_count] = (Patch){
        (macro ? macro->offset : 0) + (size_t)(start - code->text), (size_t)(stop - start), {0}};
    return &schema->patches[schema->patch_count++].text;
}

/* The original tokens stay where they are, since a # line may stand among them. */
static void add_choices(Schema *schema, size_t from, size_t to, size_t skipper) {
    const Mutant *model = schema->chosen[from];
    const Code *code = &schema->source->code;
    StatementKind kind = model->statement->kind;
    bool is_whole =
        kind == STATEMENT_EXPRESSION || kind == STATEMENT_RETURN || kind == STATEMENT_JUMP;
    char *declared = code_spelling(code, model->first - 2, model->first - 1);
    char *cast = kind == STATEMENT_CLAUSE ? must_copy("(void)")
                 : kind == STATEMENT_TEST || kind == STATEMENT_LOOP_TEST
                     ? must_copy("!!")
                     : string_printf("(__typeof__(%s))", declared);
    Text *text = patch(schema, NULL, model->first, model->first);
    text_printf(
        text, is_whole ? "{ if (mmkit_mutant - %zuU < %zuU) {" : "(mmkit_mutant - %zuU < %zuU ? (",
        from, to - from);
    for (size_t i = from; i < to; i++) {
        if (schema->chosen[i]->is_rejected)
            continue;
        text_printf(text, "\n#line %zu \"" MUTANT_FILE "\"\n", i + 1);
        if (is_whole)
            text_printf(text, "if (mmkit_mutant == %zu) { %s; }", i, schema->chosen[i]->text);
        else
            text_printf(text, "mmkit_mutant == %zu ? %s(%s) :", i, cast, schema->chosen[i]->text);
    }
    text_add(text, "\n#line 1 \"original\"\n");
    if (is_whole)
        text_printf(text, "} else if (mmkit_mutant != %zu) {", skipper);
    else if (kind == STATEMENT_DECLARATION ||
             kind == STATEMENT_FOR_DECLARATION) /* It may be a struct. */
        text_printf(text, "*(__typeof__(%s) *)0) : %s(", declared, cast);
    else
        text_printf(text, "%s0) : %s(", cast, cast);
    text_add(patch(schema, NULL, model->end + is_whole, model->end + is_whole),
             is_whole ? "}}" : "))");
    free(cast);
    free(declared);
}

/* The mutants are in the order of the text. */
static void add_statements(Schema *schema) {
    size_t skipper = schema->count;
    const Statement *skipped = NULL;
    for (size_t from = 0, to = 0; from < schema->count; from = to) {
        const Mutant *model = schema->chosen[from];
        assert(model->statement != NULL);
        while (to < schema->count && schema->chosen[to]->first == model->first)
            to++;
        add_choices(schema, from, to, model->statement == skipped ? skipper : schema->count);
        for (size_t i = from; i < to; i++) {
            if (!schema->chosen[i]->skips_next)
                continue;
            skipper = i;
            skipped = model->statement + 1;
            if (to == schema->count || schema->chosen[to]->statement != skipped)
                text_printf(patch(schema, NULL, skipped->first, skipped->first),
                            "if (mmkit_mutant != %zu) ", i);
        }
    }
}

static void vary(Schema *schema, const Macro *macro, size_t first, size_t end, size_t number) {
    text_printf(patch(schema, macro, first, first), "MMKIT_NUMBER(%zu, ", number);
    Text *after = patch(schema, macro, end - 1, end);
    Patch *closing = &schema->patches[schema->patch_count - 1];
    closing->offset += closing->length;
    closing->length = 0;
    text_add(after, ")");
}

static void vary_everywhere(Schema *schema, const char *name, size_t number) {
    const Source *source = schema->source;
    for (const Statement *s = source->statements.items;
         s != source->statements.items + source->statements.count; s++) {
        for (size_t i = s->first; i < s->end; i++) {
            if (code_is(&source->code, i, name) && !code_is(&source->code, i - 1, ". ->") &&
                !source_wants_constant(source, s, i))
                vary(schema, NULL, i, i + 1, number);
        }
    }
    for (const Macro *macro = source->macros; macro != source->macros + source->macro_count;
         macro++) {
        for (size_t i = 0; !macro->is_fixed && i < macro->body.count; i++) {
            if (code_is(&macro->body, i, name))
                vary(schema, macro, i, i + 1, number);
        }
    }
}

static size_t rank_of(const Patch *patch) {
    return 2 * patch->offset + (*text_string(&patch->text) != '}');
}

/* At one place, closing braces come first. Other patches keep the order in which they were made. */
static void sort_patches(Schema *schema) {
    for (size_t i = 1; i < schema->patch_count; i++) {
        Patch moved = schema->patches[i];
        size_t j = i;
        for (; j > 0 && rank_of(&schema->patches[j - 1]) > rank_of(&moved); j--)
            schema->patches[j] = schema->patches[j - 1];
        schema->patches[j] = moved;
    }
}

/* A cure should leave the allocator doing all the work that it did, so each piece of work marks
 * that it ran. Checks and complaints are not work. */
static void add_marks(Schema *schema) {
    const Code *code = &schema->source->code;
    const Statements *all = &schema->source->statements;
    for (const Statement *s = all->items; s != all->items + all->count; s++) {
        size_t name = code->functions[s->function].name;
        if ((s->kind == STATEMENT_EXPRESSION ||
             (s->kind == STATEMENT_DECLARATION && code_is(code, s->first - 1, "{"))) &&
            s->first < s->end && !source_is_check(schema->source, code, name) &&
            !source_is_check(schema->source, code, s->first)) {
            text_printf(patch(schema, NULL, s->first, s->first), "%smmkit_ran[%zu] = 1; ",
                        s->needs_braces ? "{ " : "", (size_t)(s - all->items) % MARKS);
            if (s->needs_braces)
                text_add(patch(schema, NULL, s->end + 1, s->end + 1), "}");
        }
    }
}

char *mutants_write(const Source *source, Mutant *const *chosen, size_t count) {
    Schema schema = {source, chosen, count, NULL, 0};
    for (const Statement *s = source->statements.items;
         s != source->statements.items + source->statements.count; s++) {
        if (s->kind == STATEMENT_LOOP_TEST)
            text_add(patch(&schema, NULL, s->first, s->first),
                     s->first == s->end ? "mmkit_turn(), 1" : "mmkit_turn(), ");
    }
    add_marks(&schema);
    MutantKind kind = count > 0 ? chosen[0]->kind : MUTANT_STATEMENT;
    if (kind == MUTANT_STATEMENT)
        add_statements(&schema);
    else if (kind == MUTANT_TEXT)
        text_add(patch(&schema, chosen[0]->macro, chosen[0]->first, chosen[0]->end),
                 chosen[0]->text);
    for (size_t i = 0; kind == MUTANT_NUMBER && i < count; i++) {
        if (chosen[i]->first == NO_TOKEN)
            vary_everywhere(&schema, chosen[i]->owner, i);
        else
            vary(&schema, chosen[i]->macro, chosen[i]->first, chosen[i]->end, i);
    }
    sort_patches(&schema);

    Text out = {0};
    size_t copied = string_starts(source->code.text, UTF8_MARK) ? strlen(UTF8_MARK) : 0;
    text_add(&out,
             "extern int mmkit_mutant; extern unsigned char *mmkit_ran; int mmkit_turn(void); long "
             "long mmkit_vary(long long), mmkit_number(int, long long);\n"
             "#define MMKIT_NUMBER(id, n) ((__typeof__(n))mmkit_number(id, (long long)(n)))\n");
    for (Patch *p = schema.patches; p != schema.patches + schema.patch_count; p++) {
        text_add_bytes(&out, source->code.text + copied, p->offset - copied);
        text_add(&out, text_string(&p->text));
        copied = p->offset + p->length;
        text_free(&p->text);
    }
    text_add(&out, source->code.text + copied);
    free(schema.patches);
    return text_take(&out);
}

bool mutants_reject(Mutant *const *chosen, size_t count, const char *log) {
    bool any = false;
    while ((log = strstr(log, MUTANT_FILE ":")) != NULL) {
        log += strlen(MUTANT_FILE ":");
        size_t number = strtoul(log, NULL, 10) - 1;
        if (number < count && !chosen[number]->is_rejected)
            any = chosen[number]->is_rejected = true;
    }
    return any;
}
