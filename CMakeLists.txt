cmake_minimum_required(VERSION 3.18...3.31)
project(hmc VERSION ${SKBUILD_PROJECT_VERSION} LANGUAGES CXX)

option(HMC_BOUNDS_CHECKS "Check every index in the Cython code" OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)

set(core ${CMAKE_CURRENT_SOURCE_DIR}/src/_core)
set(directives language_level=3,wraparound=False,cdivision=True,boundscheck=$<IF:$<BOOL:${HMC_BOUNDS_CHECKS}>,True,False>)
file(GLOB cython_parts CONFIGURE_DEPENDS ${core}/*.pxi)
add_custom_command(
  OUTPUT _core.cpp
  COMMAND Python::Interpreter -m cython --cplus -X ${directives} -I ${CMAKE_CURRENT_SOURCE_DIR}/src
          --module-name hmc._kernels._core ${core}/_core.pyx -o _core.cpp
  DEPENDS ${core}/_core.pyx ${cython_parts}
  VERBATIM)

set(Python_SOABI ${SKBUILD_SOABI})  # the target's, in a cross build
python_add_library(_core MODULE WITH_SOABI _core.cpp)
target_include_directories(_core PRIVATE ${core} ${core}/include)
target_compile_features(_core PRIVATE cxx_std_17)
# Only the multiply-adds that the source asks for are fused, so all compilers give the same bits.
target_compile_options(_core PRIVATE -ffp-contract=off -fno-math-errno)
set_target_properties(_core PROPERTIES CXX_VISIBILITY_PRESET hidden)
target_link_libraries(_core PRIVATE Threads::Threads)
install(TARGETS _core DESTINATION hmc/_kernels)

add_library(hmc SHARED ${core}/c_interface.cpp)
target_include_directories(hmc PRIVATE ${core}/include)
target_compile_features(hmc PRIVATE cxx_std_17)
target_compile_options(hmc PRIVATE -ffp-contract=off -fno-math-errno)
set_target_properties(hmc PROPERTIES CXX_VISIBILITY_PRESET hidden)
target_link_libraries(hmc PRIVATE Threads::Threads)
install(TARGETS hmc DESTINATION hmc/lib)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(hmcConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(DIRECTORY ${core}/include ${core}/share DESTINATION hmc)
install(FILES cmake/hmcConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/hmcConfigVersion.cmake DESTINATION hmc/cmake)
