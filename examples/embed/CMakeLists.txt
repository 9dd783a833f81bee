# cmake -S . -B build -DPython_EXECUTABLE="$(command -v python)" && cmake --build build
cmake_minimum_required(VERSION 3.18)
project(embed LANGUAGES CXX)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Embed)
add_executable(embed embed.cpp)
target_link_libraries(embed PRIVATE Python::Python)
target_compile_definitions(embed PRIVATE PYTHON_EXECUTABLE="${Python_EXECUTABLE}")
# With a static libpython, extension modules find its symbols in the program.
set_target_properties(embed PROPERTIES ENABLE_EXPORTS ON)
