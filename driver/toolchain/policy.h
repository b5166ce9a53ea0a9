/* Swaps the find_fit and place of --fit and --place into an allocator. */
#ifndef POLICY_H
#define POLICY_H

#include "code.h"
#include "stage.h"

/* Turns each definition that was not chosen into a prototype. Gives up if a file lacks the function
 * that it was named for. */
void policy_swap(const Sources *sources, const Code *code, Edits *edits, Words *notes);

#endif
