/* A student's own mm.h, which may add types and macros to the kit's. */
#ifndef OWN_HEADER_H
#define OWN_HEADER_H

/* Blanks what the header says about the interface, since each old kit says that in its own way.
 * What is left keeps its lines. */
void own_header_keep_additions(char *text);

#endif
