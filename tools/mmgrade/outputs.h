/* Where mmgrade's files go. */
#ifndef OUTPUTS_H
#define OUTPUTS_H

#include "tools/mmgrade/gradebook/matching.h"

typedef struct {
    /* The command line may give these. */
    const char *folder;
    const char *csv;
    const char *json;
    const char *gradescope;
    const char *autolab;
    /* The rest follow from them. */
    const char *records;
    const char *feedback;
    const char *unused;
    const char *gradebook;
    const char *autolab_import;
} Outputs;

/* Fills in the paths, and checks each before any time is spent. None may be an input. */
Outputs outputs_prepare(Outputs given, const char *download, const char *gradebook);
void outputs_write(const Outputs *outputs, const Course *course);
void outputs_write_gradebook(const Outputs *outputs, const Filling *filling);

#endif
