// Run a whole conversion from C++, and have hmc fill a C++ buffer with no copy.
//
//     embed SET REPLICAS OUTPUT
#include <Python.h>

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <vector>

struct Release {
    void operator()(PyObject* object) const { Py_DECREF(object); }
};
using Object = std::unique_ptr<PyObject, Release>;

// Takes over a new reference, or stops with Python's error.
Object checked(PyObject* object) {
    if (!object) {
        PyErr_Print();
        std::exit(1);
    }
    return Object(object);
}

void convert(const char* set, int count, const char* output) {
    const Object hmc = checked(PyImport_ImportModule("hmc")), numpy = checked(PyImport_ImportModule("numpy"));
    const Object replicas = checked(PyObject_CallMethod(hmc.get(), "generate", "sisi", set, count, "mc1", 1));
    checked(PyObject_CallMethod(replicas.get(), "write", "s", output));

    // replicas.xfxQ(21, 0.01, 100.0, out=gluon), with `gluon` seen as a NumPy array
    std::vector<double> gluon(PyObject_Length(replicas.get()));
    const Object memory = checked(
        PyMemoryView_FromMemory(reinterpret_cast<char*>(gluon.data()), gluon.size() * sizeof(double), PyBUF_WRITE));
    const Object array = checked(PyObject_CallMethod(numpy.get(), "frombuffer", "O", memory.get()));
    const Object method = checked(PyObject_GetAttrString(replicas.get(), "xfxQ"));
    const Object arguments = checked(Py_BuildValue("(idd)", 21, 0.01, 100.0));
    checked(PyObject_Call(method.get(), arguments.get(), checked(Py_BuildValue("{sO}", "out", array.get())).get()));
    std::printf("wrote %s; xg(0.01, 100 GeV) of replica 1 is %.17g\n", output, gluon[1]);
}

int main(int argc, char** argv) {
    if (argc != 4) {
        std::fputs("usage: embed SET REPLICAS OUTPUT\n", stderr);
        return 2;
    }
    PyConfig config;
    PyConfig_InitPythonConfig(&config);
    // Naming the interpreter makes Python use its virtual environment, where hmc is installed.
    PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, PYTHON_EXECUTABLE);
    if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    if (PyStatus_Exception(status)) Py_ExitStatusException(status);
    convert(argv[1], std::atoi(argv[2]), argv[3]);
    return Py_FinalizeEx() == 0 ? 0 : 1;
}
