/* A whole result as text, CSV or JSON. Write errors stay on the stream, for its owner to find. */
#pragma once
#include "report/sheet.h"

void report_write(FILE *file, Format format, const json_t *result);
/* "rns: gamma 1.2, ...": the parameters on one line. */
void report_caption(const json_t *result, char *text, size_t size);
