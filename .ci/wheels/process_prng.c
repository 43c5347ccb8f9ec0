/* Stands in for Windows' bcryptprimitives.dll, which Wine 8 lacks. Polars, which the tests use,
 * takes its random bytes from this function. tsfast itself does not need it. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}
