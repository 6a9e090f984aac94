#include "support.h"

void expect_near(double complex value, double complex expected, double bound, const char *what,
                 const char *file, int line) {
    EXPECT(cabs(value - expected) <= bound, "%s:%d: %s is %.12g%+.12gi, not %.12g%+.12gi to %g", file, line,
           what, creal(value), cimag(value), creal(expected), cimag(expected), bound);
}

void case_expect(const Case *test, evs_status status, evs_status expected, const char *words) {
    const char *message = status ? evs_context_message(test->context) : "";
    EXPECT(status == expected && (!words || strstr(message, words)), "[%s] status %d '%s', not %d '%s'",
           test->text, status, message, expected, words ? words : "");
}

static evs_status apply_setting(const Case *test, const char *key, const char *value) {
    char *end;
    double number = strtod(value, &end);
    if (*end && evs_params_set_text(test->context, test->params, key, value) == EVS_OK) return EVS_OK;
    if (*end) return evs_context_set_text(test->context, key, value);
    if (evs_context_set_number(test->context, key, number) == EVS_OK) return EVS_OK;
    return evs_params_set(test->context, test->params, key, number);
}

Case case_open(const char *format, ...) {
    Case test = {.context = evs_context_create(), .params = evs_params_create()};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(test.text, sizeof test.text, format, arguments);
    va_end(arguments);
    char copy[sizeof test.text], *rest = memcpy(copy, test.text, sizeof copy);
    while (rest) {
        char *value = strsep(&rest, " "), *key = strsep(&value, "=");
        if (value) OK(test, apply_setting(&test, key, value));
    }
    OK(test, evs_detonation_create(test.context, test.params, &test.problem));
    return test;
}

void case_close(Case *test) {
    evs_result_destroy(test->result);
    evs_region_destroy(test->region);
    evs_problem_destroy(test->problem);
    evs_params_destroy(test->params);
    evs_context_destroy(test->context);
}

void case_box(Case *test, double re0, double re1, double im0, double im1) {
    evs_region_destroy(test->region);
    OK(*test, evs_region_box(test->context, re0, re1, im0, im1, &test->region));
}

int case_roots(Case *test) {
    evs_result_destroy(test->result);
    OK(*test, evs_roots(test->problem, test->region, &test->result));
    return (int)evs_result_number(test->result, "count");
}

void case_eval(Case *test, size_t count, const double complex *lambda, double complex *log_d) {
    OK(*test, evs_eval(test->problem, count, (const double *)lambda, (double *)log_d));
}

void expect_same_zeros(const Case *a, const Case *b, double bound) {
    size_t count = evs_result_length(a->result, "roots");
    EXPECT(count == evs_result_length(b->result, "roots"), "[%s] and [%s] have different counts", a->text,
           b->text);
    for (size_t i = 0; i < count; i++) {
        double distance = cabs(zero_at(a->result, i) - zero_at(b->result, i));
        EXPECT(distance <= bound, "[%s] and [%s] differ by %g in zero %zu", a->text, b->text, distance, i);
    }
}

double number_at(const evs_result *result, const char *format, ...) {
    char path[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    return evs_result_number(result, path);
}

double complex zero_at(const evs_result *result, size_t index) {
    return number_at(result, "roots/%zu/re", index) + I * number_at(result, "roots/%zu/im", index);
}

size_t nearest_zero(const evs_result *result, double complex z) {
    size_t best = 0;
    for (size_t i = 1; i < evs_result_length(result, "roots"); i++)
        if (cabs(zero_at(result, i) - z) < cabs(zero_at(result, best) - z)) best = i;
    return best;
}

double ratio_error(size_t count, const double complex *log_d, const double complex *expected) {
    double worst = 0;
    for (size_t i = 1; i < count; i++) {
        double error = cabs(principal(log_d[i] - log_d[0] - expected[i] + expected[0]));
        worst = fmax(worst, isnan(error) ? INFINITY : error);
    }
    return worst;
}

void csv_load(Csv *csv, const char *name) {
    char line[512];
    snprintf(line, sizeof line, "%s/%s", DATA_FOLDER, name);
    FILE *file = fopen(line, "r");
    EXPECT(file, "cannot open %s", line);
    size_t lines = 0;
    for (; fgets(line, sizeof line, file); lines++) {
        EXPECT(lines < LENGTH(csv->cells), "%s is too long", name);
        line[strcspn(line, "\r\n")] = 0;
        csv->columns = 0;
        for (char *rest = line; rest;)
            snprintf(csv->cells[lines][csv->columns++], sizeof **csv->cells, "%s", strsep(&rest, ","));
    }
    fclose(file);
    EXPECT(lines > 1, "%s is empty", name);
    csv->rows = lines - 1;
}

const char *csv_text(const Csv *csv, size_t row, const char *column) {
    for (size_t i = 0; i < csv->columns; i++)
        if (!strcmp(csv->cells[0][i], column)) return csv->cells[1 + row][i];
    return NULL;
}

double csv_number(const Csv *csv, size_t row, const char *column) {
    const char *text = csv_text(csv, row, column);
    return text && *text ? strtod(text, NULL) : NAN;
}

const char *csv_wave(const Csv *csv, size_t row) {
    static char text[400];
    *text = 0;
    for (size_t i = 0; evs_params_key(i); i++) {
        const char *key = evs_params_key(i), *value = csv_text(csv, row, key);
        if (value && strcmp(key, "k") != 0)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s=%s ", key, value);
    }
    return text;
}

void expect_reference_zeros(const char *name, const char *options) {
    Csv csv;
    csv_load(&csv, name);
    for (size_t row = 0; row < csv.rows;) {
        CASE test = case_open("%s%s", csv_wave(&csv, row), options);
        bool complete = csv_text(&csv, row, "zeros");
        if (!complete) OK(test, evs_region_half_annulus(test.context, 1e-4, 1, &test.region));
        int count = case_roots(&test);
        EXPECT(!complete || count == csv_number(&csv, row, "zeros"), "[%s] counts %d", test.text, count);
        EXPECT_NEAR(evs_result_number(test.result, "parameters/k") / csv_number(&csv, row, "k"), 1, 1e-10);
        for (double number = csv_number(&csv, row, "case");
             row < csv.rows && csv_number(&csv, row, "case") == number; row++) {
            double complex zero = csv_number(&csv, row, "re") + I * csv_number(&csv, row, "im");
            for (int copy = 0; copy < 2 && !isnan(creal(zero)); copy++, zero = conj(zero))
                EXPECT_NEAR(zero_at(test.result, nearest_zero(test.result, zero)), zero, 2e-6);
        }
    }
}

void expect_zeros_in_unit_box(const char *name, const char *options) {
    Csv csv;
    csv_load(&csv, name);
    for (size_t row = 0; row < csv.rows;) {
        CASE test = case_open("%s%s", csv_wave(&csv, row), options);
        case_box(&test, 0.001, 1, -1, 1);
        int count = case_roots(&test);
        for (;
             row < csv.rows && !strncmp(test.text, csv_wave(&csv, row), strlen(test.text) - strlen(options));
             row++) {
            double complex zero = csv_number(&csv, row, "re") + I * csv_number(&csv, row, "im");
            EXPECT_NEAR(zero_at(test.result, nearest_zero(test.result, zero)), zero, 2e-6);
            count -= cimag(zero) > 0 ? 2 : 1;
        }
        EXPECT(!count, "[%s] has %d zeros too many", test.text, count);
    }
}

double uniform(uint64_t *seed, double low, double high) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * ldexp((double)(*seed >> 11), -53);
}

double log_uniform(uint64_t *seed, double low, double high) {
    return exp(uniform(seed, log(low), log(high)));
}
