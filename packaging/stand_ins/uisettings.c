/* Windows.UI.ViewManagement.UISettings, which Wine 8 lacks, as far as Qt asks: the colours of the light theme. */
#include <windows.h>

#define AGILE_OBJECT 0x94ea2b94 /* the start of that interface's identifier */

typedef struct { void **methods; } Object;

static ULONG WINAPI count(Object *self) { return 1; }

static HRESULT WINAPI missing(void) { return E_NOTIMPL; }

static HRESULT WINAPI query(Object *self, const GUID *wanted, void **found) {
    *found = wanted->Data1 == AGILE_OBJECT ? 0 : self;
    return *found ? S_OK : E_NOINTERFACE;
}

static HRESULT WINAPI colour(Object *self, int which, BYTE *argb) {
    static const BYTE background[] = {255, 255, 255, 255}, text[] = {255, 0, 0, 0}, accent[] = {255, 0, 120, 215};
    memcpy(argb, which == 0 ? background : which == 1 ? text : accent, 4);
    return S_OK;
}

/* Each table has the three methods of IUnknown, the three of IInspectable, and then its own. */
static void *settings_methods[] = {query, count, count, missing, missing, missing, colour, missing, missing};
static Object settings = {settings_methods};

static HRESULT WINAPI activate(Object *self, void **made) {
    *made = &settings;
    return S_OK;
}

static void *factory_methods[] = {query, count, count, missing, missing, missing, activate};
static Object factory = {factory_methods};

__declspec(dllexport) HRESULT WINAPI DllGetActivationFactory(void *name, void **made) {
    *made = &factory;
    return S_OK;
}
