/* Builds an allocator in every way that mdriver can, and runs none. So it works with a compiler
 * for another system. It prints a line for each build, and one for each breach of the rules.
 *
 *     flavours CC FILE.c */
#include <stdio.h>
#include <stdlib.h>

#include "driver/base/kit.h"
#include "driver/toolchain/audit.h"
#include "driver/toolchain/instrument.h"

static const char *const names[] = {
    [FLAVOUR_PLAIN] = "plain",         [FLAVOUR_LIBRARY] = "library",
    [FLAVOUR_PRELOAD] = "preload",     [FLAVOUR_STEPS] = "steps",
    [FLAVOUR_WATCH] = "watch",         [FLAVOUR_MUTANTS] = "mutants",
    [FLAVOUR_REACHABLE] = "reachable", [FLAVOUR_REACHABLE_STEPS] = "reachable-steps",
};

static Build build_flavour(Recipe recipe, Flavour flavour) {
    static CodeMap map;
    if (flavour == FLAVOUR_WATCH)
        return instrument_build(&recipe, flavour, &map);
    if (flavour == FLAVOUR_MUTANTS)
        recipe.rewriter.edit = instrument_globals;
    return build_allocator(&recipe, flavour);
}

static void print_breaches(const Recipe *recipe, const Build *build) {
    Rules rules;
    rules_load(&rules, "default");
    Audit audit = audit_allocator(&rules, recipe, build, true);
    if (!audit.was_possible)
        give_up("the audit cannot read what the compiler made");
    for (size_t i = 0; i < audit.violations.count; i++)
        printf("breach %s\n", audit.violations.items[i]);
    rules_free(&rules);
}

int main(int argc, char **argv) {
    kit_start("flavours", argc, argv);
    if (argc != 3)
        give_up("usage: flavours CC FILE.c");
    Recipe recipe = {.sources.source = argv[2], .cc = argv[1], .align = 16};
    for (size_t flavour = 0; flavour < COUNT_OF(names); flavour++) {
        Build build = build_flavour(recipe, (Flavour)flavour);
        if (build.status != BUILD_DONE)
            give_up("the %s build failed:\n%s", names[flavour], build.log);
        printf("built %s %s\n", names[flavour], build.path);
        if (flavour == FLAVOUR_STEPS)
            print_breaches(&recipe, &build);
        build_free(&build);
    }
    return EXIT_SUCCESS;
}
