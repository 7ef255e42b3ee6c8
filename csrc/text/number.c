#include "text/number.h"

#include <math.h>
#include <stdlib.h>

/* More digits than these cannot change how a double rounds, except by being there. */
enum { MOST_DIGITS = 780, EXACT_DIGITS = 15, EXACT_POWER = 22 };

/* The integer `digits`, without leading zeros, times ten to the `exponent`. */
typedef struct {
    int count;
    int64_t exponent;
    char digits[MOST_DIGITS + 24];
} decimal;

static const double POWERS[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                               1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                               1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool take_sign(mx_span *text) {
    const bool is_sign = text->at < text->end && (*text->at == '-' || *text->at == '+');
    return is_sign && *text->at++ == '-';
}

static int64_t take_digits(mx_span *text, decimal *number) {
    const char *first = text->at;
    for (; text->at < text->end && mx_is_digit(*text->at); text->at++) {
        if (number->count == MOST_DIGITS) {
            number->exponent++;
            if (*text->at != '0')
                number->digits[MOST_DIGITS - 1] = '1';
        } else if (number->count > 0 || *text->at != '0') {
            number->digits[number->count++] = *text->at;
        }
    }
    return text->at - first;
}

static bool take_exponent(mx_span *text, decimal *number) {
    const bool negative = take_sign(text);
    const char *first = text->at;
    int64_t exponent = 0;
    for (; text->at < text->end && mx_is_digit(*text->at); text->at++)
        if (exponent < INT64_C(1) << 40)
            exponent = 10 * exponent + (*text->at - '0');
    number->exponent += negative ? -exponent : exponent;
    return text->at > first;
}

static bool take_decimal(mx_span *text, decimal *number) {
    number->count = 0;
    number->exponent = 0;
    int64_t seen = take_digits(text, number);
    if (text->at < text->end && *text->at == '.') {
        text->at++;
        const int64_t places = take_digits(text, number);
        number->exponent -= places;
        seen += places;
    }
    if (seen == 0 || text->at == text->end || (*text->at != 'e' && *text->at != 'E'))
        return seen > 0;
    text->at++;
    return take_exponent(text, number);
}

static double value_of(decimal *number) {
    if (number->count <= EXACT_DIGITS && llabs(number->exponent) <= EXACT_POWER) {
        double whole = 0; /* it and the power are exact, so one operation rounds once */
        for (int i = 0; i < number->count; i++)
            whole = 10 * whole + (number->digits[i] - '0');
        const double power = POWERS[llabs(number->exponent)];
        return number->exponent < 0 ? whole / power : whole * power;
    }
    /* Without a decimal point, strtod reads the same in every locale. */
    const int size = llabs(number->exponent) > 9999 ? 9999 : (int)llabs(number->exponent);
    char *tail = number->digits + number->count;
    *tail++ = 'e';
    *tail++ = number->exponent < 0 ? '-' : '+';
    for (int unit = 1000; unit > 0; unit /= 10)
        *tail++ = (char)('0' + size / unit % 10);
    *tail = '\0';
    return number->count ? strtod(number->digits, NULL) : 0;
}

static double quotient(decimal *numerator, decimal *denominator) {
    const int64_t size = denominator->count + denominator->exponent;
    if (llabs(size) > 100) { /* exact exports have terms far past the range of a double */
        numerator->exponent -= size;
        denominator->exponent -= size;
    }
    return value_of(numerator) / value_of(denominator);
}

bool mx_parse_real(mx_span *text, double *value) {
    mx_span rest = *text;
    decimal numerator, denominator;
    const bool negative = take_sign(&rest);
    if (!take_decimal(&rest, &numerator))
        return false;
    const bool fraction = rest.at < rest.end && *rest.at == '/';
    rest.at += fraction;
    if (fraction && (!take_decimal(&rest, &denominator) || denominator.count == 0))
        return false;
    const double size = fraction ? quotient(&numerator, &denominator) : value_of(&numerator);
    if (!isfinite(size) || (size == 0 && numerator.count > 0))
        return false;
    *value = negative ? -size : size;
    *text = rest;
    return true;
}
