/* One spelling for a name, however a site, a Mac or a spreadsheet wrote it. */
#ifndef SPELLING_H
#define SPELLING_H

#include "driver/base/text.h"

/* Returns the text in lower case, with each accent after its letter. The caller frees it. */
char *spelling_plain(const char *text);

#endif
