/* Numbers in text, whatever the locale. */
#ifndef MX_TEXT_NUMBER_H
#define MX_TEXT_NUMBER_H

#include "text/buffer.h"

/* Reads a decimal such as -1.5e-3, correctly rounded, or a fraction such as 2/5, from the front
 * of `text`, and moves past it. Returns false, without moving, if there is none, or if it is not
 * zero and a double would hold it as zero or as infinite. */
bool mx_parse_real(mx_span *text, double *value);

static inline bool mx_is_digit(char c) {
    return c >= '0' && c <= '9';
}

#endif
