/* Doubles as text that reads back exactly, several times faster than printf. */
#pragma once

enum { DECIMAL_SIZE = 32 };

/* Writes at most DECIMAL_SIZE characters with the terminator, and returns the end. */
char *decimal_write(char *text, double value);
