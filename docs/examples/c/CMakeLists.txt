# cmake -S . -B build -DCMAKE_PREFIX_PATH=WHERE_HAZFIT_IS_INSTALLED && cmake --build build
cmake_minimum_required(VERSION 3.18)
project(hazfit_example C)
find_package(hazfit 1 REQUIRED)
add_executable(survival survival.c)
target_link_libraries(survival PRIVATE hazfit::hazfit m)
