/* What Wine 8 lacks, and Windows has. This is built as bcryptprimitives.dll. */
#include <math.h>
#include <string.h>
#include <windows.h>

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);

/* Rust's standard library asks this for random bytes. */
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) {
    return SystemFunction036(buffer, (ULONG)length);
}

typedef struct { float real, imaginary; } FloatPair;
typedef struct { double real, imaginary; } DoublePair;

static float real_float(FloatPair z) { return z.real; }
static float imaginary_float(FloatPair z) { return z.imaginary; }
static double real_double(DoublePair z) { return z.real; }
static double imaginary_double(DoublePair z) { return z.imaginary; }
static DoublePair exponential(DoublePair z) {
    return (DoublePair){exp(z.real) * cos(z.imaginary), exp(z.real) * sin(z.imaginary)};
}

static void replace(const char *name, void *function) {
    unsigned char *stub = (void *)GetProcAddress(GetModuleHandleA("ucrtbase.dll"), name);
    unsigned char jump[12] = {0x48, 0xB8, [10] = 0xFF, 0xE0}; /* mov rax, function; jmp rax */
    DWORD protection;
    if (!stub) return;
    memcpy(jump + 2, &function, 8);
    VirtualProtect(stub, sizeof jump, PAGE_EXECUTE_READWRITE, &protection);
    memcpy(stub, jump, sizeof jump);
    VirtualProtect(stub, sizeof jump, protection, &protection);
}

/* For some functions of complex numbers, which numpy calls, Wine's C library has only stubs that abort. */
__declspec(dllexport) void fill_stubs(void) {
    replace("crealf", real_float);
    replace("cimagf", imaginary_float);
    replace("creal", real_double);
    replace("cimag", imaginary_double);
    replace("cexp", exponential);
    replace("creall", real_double);
    replace("cimagl", imaginary_double);
}
