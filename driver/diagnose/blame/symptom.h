/* Blame for what is wrong in any design: a stray store, and the failure that ended the replay. */
#ifndef SYMPTOM_H
#define SYMPTOM_H

#include "blame.h"

void symptom_blame_store(const Scene *scene, size_t event);
/* It also gives the finding its words. */
void symptom_blame_failure(const Scene *scene);

#endif
