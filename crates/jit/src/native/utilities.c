/* ModelicaUtilities.h, and the guard that an error jumps back to. It is in C because an error does
   not return, and Rust may not be left by longjmp. One native call runs at a time. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ModelicaUtilities.h"

/* A string that the latest call has allocated. The next call frees it. */
struct string {
    struct string* earlier;
    char text[];
};

static struct string* strings;
static jmp_buf guard;
static char error[4096];

/* Runs an entry, and gives the text of its error if it has one. */
const char* saltus_guard(void (*entry)(void*, void*), void* function, void* slots) {
    while (strings) {
        struct string* earlier = strings->earlier;
        free(strings);
        strings = earlier;
    }
    if (setjmp(guard)) return error;
    entry(function, slots);
    return NULL;
}

void ModelicaVFormatMessage(const char* format, va_list values) {
    vfprintf(stderr, format, values);
}

void ModelicaVFormatWarning(const char* format, va_list values) {
    fputs("warning: ", stderr);
    vfprintf(stderr, format, values);
}

void ModelicaVFormatError(const char* format, va_list values) {
    vsnprintf(error, sizeof error, format, values);
    longjmp(guard, 1);
}

#define FORMS(Level)                                        \
    void ModelicaFormat##Level(const char* format, ...) {   \
        va_list values;                                     \
        va_start(values, format);                           \
        ModelicaVFormat##Level(format, values);             \
        va_end(values);                                     \
    }                                                       \
    void Modelica##Level(const char* text) { ModelicaFormat##Level("%s", text); }

FORMS(Message)
FORMS(Warning)
FORMS(Error)

char* ModelicaAllocateStringWithErrorReturn(size_t length) {
    size_t size = sizeof(struct string) + length + 1;
    struct string* string = size > length ? calloc(1, size) : NULL;
    if (!string) return NULL;
    string->earlier = strings;
    strings = string;
    return string->text;
}

char* ModelicaAllocateString(size_t length) {
    char* text = ModelicaAllocateStringWithErrorReturn(length);
    if (!text) ModelicaError("there is no memory for a string");
    return text;
}

char* ModelicaDuplicateStringWithErrorReturn(const char* text) {
    char* copy = ModelicaAllocateStringWithErrorReturn(strlen(text));
    return copy ? strcpy(copy, text) : NULL;
}

char* ModelicaDuplicateString(const char* text) {
    return strcpy(ModelicaAllocateString(strlen(text)), text);
}
