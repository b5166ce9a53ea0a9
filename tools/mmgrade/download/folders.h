/* The layout that people make themselves: NAME/mm.c at any depth, NAME.c or NAME.zip at the top,
 * and the classic kit's TEAM-VERSION-mm.c. */
#ifndef FOLDERS_H
#define FOLDERS_H

#include "layouts.h"

/* Fills in a claim for each file. `root` is the name of the folder that holds them. The
 * roster says which names are students'; only the others are judged by their shape. */
void folders_claim(const Files *files, const char *root, const Roster *roster, Claim *claims);

/* Is this mm.c, or what a browser, an editor or a course site makes of that name? */
bool folders_is_allocator_name(const char *name);
bool folders_is_archive_name(const char *name);
/* Either of those; and at the top, any C file. */
bool folders_may_be_allocator(const char *name, bool is_at_top);
/* Is each word of this folder's name one of these? Digits and punctuation only part the words. */
bool folders_name_is_made_of(const char *name, const char *words);

#define BACKUP_WORDS "backup backups bak old orig original starter previous"

#endif
