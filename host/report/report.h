/* A whole result as text, CSV or JSON. Write errors stay on the stream, for its owner to find. */
#pragma once
#include "report/sheet.h"

void report_write(FILE *file, Format format, const json_t *result);
/* "rns: gamma 1.2, ...": the parameters on one line. */
void report_caption(const json_t *result, char *text, size_t size);

enum { FORMULA_SIZE = 256 };
/* A fit of `y` against `x`, as a formula. */
void report_fit(const json_t *fit, const char *x, const char *y, char formula[FORMULA_SIZE]);
