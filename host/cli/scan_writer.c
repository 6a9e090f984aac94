/* A chunk goes out page by page, and is flushed, so that an interrupted scan leaves a valid file. */
#include "cli/scan_writer.h"

#include "report/npy.h"
#include "report/report.h"

#include <limits.h>

enum { SLICE = 512, SLICES = 32, PAGE = SLICE * SLICES, COLUMNS = 4 };
/* These rows are still in the cache when the operating system copies them. It does so a third faster if each
 * write ends at a multiple of their size in the file. */
enum { BINARY_PAGE = 4096, HEADER_ROWS = NPY_HEADER_SIZE / (COLUMNS * sizeof(double)) };

/* Up to SLICES slices of rows, which threads format side by side. */
typedef struct {
    const Sheet *sheet;
    size_t count;
    const Point *lambda, *log_d;
    char *text, *ends[SLICES];
} Page;

static char *slice_text(const Page *page, size_t slice) {
    return page->text + slice * SLICE * ROW_SIZE;
}

static void format_slice(void *data, size_t slice) {
    Page *page = data;
    char *at = slice_text(page, slice);
    for (size_t i = slice * SLICE; i < size_min((slice + 1) * SLICE, page->count); i++)
        at = sheet_format(
            page->sheet, page->sheet->rows + i,
            (double[]){page->lambda[i].re, page->lambda[i].im, page->log_d[i].re, page->log_d[i].im}, at);
    page->ends[slice] = at;
}

static evs_status write_text(ScanWriter *writer, Page *page, Fault *fault) {
    size_t slices = (page->count + SLICE - 1) / SLICE;
    TRY(pool_run(writer->job->pool, writer->job->threads, false, slices, format_slice, page, fault));
    for (size_t slice = 0; slice < slices; slice++)
        fwrite(slice_text(page, slice), 1, page->ends[slice] - slice_text(page, slice), writer->sheet.file);
    return EVS_OK;
}

static void write_doubles(const Page *page) {
    Point *rows = (Point *)page->text;
    for (size_t i = 0; i < page->count; i++) {
        rows[2 * i] = page->lambda[i];
        rows[2 * i + 1] = page->log_d[i];
    }
    fwrite(rows, 2 * sizeof *rows, page->count, page->sheet->file);
}

static size_t page_room(const Sheet *sheet) {
    return sheet->format == FORMAT_NPY ? BINARY_PAGE - (HEADER_ROWS + sheet->rows) % BINARY_PAGE : PAGE;
}

static evs_status write_chunk(ScanWriter *writer, Fault *fault) {
    Sheet *sheet = &writer->sheet;
    if (sheet->format == FORMAT_NPY) output_reserve(writer->output, writer->count * COLUMNS * sizeof(double));
    for (size_t first = 0; first < writer->count;) {
        Page page = {sheet, size_min(writer->count - first, page_room(sheet)), writer->lambda + first,
                     writer->log_d + first, .text = writer->text};
        if (sheet->format == FORMAT_NPY)
            write_doubles(&page);
        else
            TRY(write_text(writer, &page, fault));
        sheet->rows += page.count;
        first += page.count;
    }
    if (sheet->format == FORMAT_NPY) npy_update(sheet->file, sheet->rows, COLUMNS);
    return output_flush(writer->output, fault);
}

static void *write_task(void *data) {
    ScanWriter *writer = data;
    writer->outcome.status = write_chunk(writer, &writer->outcome.fault);
    return NULL;
}

evs_status scan_writer_begin(ScanWriter *writer, const json_t *record, Fault *fault) {
    writer->sheet = (Sheet){writer->output->file, writer->job->format, {"re", "im", "log_abs", "arg"}, 0};
    NEW(writer->text, size_min(writer->total, PAGE) * ROW_SIZE, fault);
    if (writer->sheet.format == FORMAT_NPY) {
        /* A buffer would cut the pages in two. */
        setvbuf(writer->sheet.file, NULL, _IONBF, 0);
        npy_header(writer->sheet.file, writer->total, COLUMNS);
    } else
        sheet_begin(&writer->sheet, record);
    return EVS_OK;
}

void scan_writer_add(ScanWriter *writer, size_t count, const Point *lambda, const Point *log_d,
                     bool overlap) {
    writer->count = count;
    writer->lambda = lambda;
    writer->log_d = log_d;
    writer->busy = overlap && !pthread_create(&writer->thread, NULL, write_task, writer);
    if (!writer->busy) write_task(writer);
}

evs_status scan_writer_wait(ScanWriter *writer, Fault *fault) {
    if (writer->busy) pthread_join(writer->thread, NULL);
    writer->busy = false;
    return outcome_raise(&writer->outcome, fault);
}

/* It goes beside the rows, wherever they went. */
static evs_status write_record(const ScanWriter *writer, json_t *record, bool complete, Fault *fault) {
    char path[PATH_MAX + sizeof ".partial.json"];
    SCOPED_BY(output_discard) Output beside = {0};
    snprintf(path, sizeof path, "%s%s.json", writer->job->options.value[OPT_OUTPUT],
             !complete && writer->output->existed ? ".partial" : "");
    const char *const *columns = writer->sheet.columns;
    if (json_object_set_new(record, "columns",
                            json_pack("[s, s, s, s]", columns[0], columns[1], columns[2], columns[3])) ||
        json_object_set_new(record, "nodes", json_integer((json_int_t)writer->sheet.rows)) ||
        json_object_set_new(record, "complete", json_boolean(complete)))
        return FAIL_MEMORY(fault);
    TRY(output_open(&beside, path, fault));
    report_write(beside.file, FORMAT_JSON, record);
    return output_commit(&beside, true, fault);
}

evs_status scan_writer_end(ScanWriter *writer, json_t *record, bool complete, Fault *fault) {
    sheet_end(&writer->sheet, complete);
    TRY(output_commit(writer->output, complete, fault));
    return writer->sheet.format == FORMAT_NPY ? write_record(writer, record, complete, fault) : EVS_OK;
}

void scan_writer_free(ScanWriter *writer) {
    if (writer->busy) pthread_join(writer->thread, NULL);
    free(writer->text);
}
