# cmake -S . -B build -Dhmc_DIR="$(hmc config --cmakedir)" && cmake --build build
cmake_minimum_required(VERSION 3.18)
project(histogram LANGUAGES CXX)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(hmc 0.1 REQUIRED)
add_executable(histogram histogram.cpp)
target_link_libraries(histogram PRIVATE hmc::hmc)
