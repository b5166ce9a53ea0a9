/* The ways to write a finished suite down. */
#ifndef REPORT_H
#define REPORT_H

#include "driver/run/suite.h"

void report_text(const Suite *suite, FILE *out);
void report_json(const Suite *suite, Text *out);
void report_html(const Suite *suite, Text *out);

/* Parts of those, for the reports that build on them. */
void report_table(const Suite *suite, const Entrant *entrant, FILE *out);
void report_waste(const Suite *suite, const Entrant *entrant, FILE *out);
void report_comparison(const Suite *suite, FILE *out);
void report_json_entrant(const Suite *suite, const Entrant *entrant, Text *out);

#endif
