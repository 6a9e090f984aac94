/* The back end loads cuBLAS and cuSOLVER by name. Here those names lead to libraries.cpp. */
#pragma once

enum { RTLD_NOW = 2 };

void *emulated_dlopen(const char *file, int mode);
void *emulated_dlsym(void *library, const char *name);
const char *emulated_dlerror();

#define dlopen emulated_dlopen
#define dlsym emulated_dlsym
#define dlerror emulated_dlerror
