cmake_minimum_required(VERSION 3.18)
project(gr-cycloeq VERSION 0.1.0 LANGUAGES CXX C)

option(CYCLOEQ_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${CYCLOEQ_WERROR}>:-Werror>)

set(PYTHON_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The Python that GNU Radio was built for")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft filter)

add_subdirectory(lib)
add_subdirectory(python)
