// The little that the C++ tests need of a framework, so that they build with nothing but CMake.
#pragma once

#include <cstdlib>
#include <exception>
#include <initializer_list>
#include <iostream>
#include <stdexcept>
#include <string>
#include <utility>

namespace ibmcpp::test {

inline void check(bool holds, const char* text, const char* file, int line) {
    if (!holds) throw std::logic_error(file + (":" + std::to_string(line)) + ": " + text);
}

template <class Error, class Action>
bool throws(Action action) {
    try {
        action();
    } catch (const Error&) {
        return true;
    }
    return false;
}

/// Runs the named tests, and gives the program's exit status.
inline int run(std::initializer_list<std::pair<const char*, void (*)()>> tests) {
    int status = EXIT_SUCCESS;
    for (const auto& [name, test] : tests) {
        try {
            test();
            std::cout << "ok      " << name << '\n';
        } catch (const std::exception& error) {
            std::cout << "FAILED  " << name << ": " << error.what() << '\n';
            status = EXIT_FAILURE;
        }
    }
    return status;
}

}  // namespace ibmcpp::test

#define CHECK(...) \
    ::ibmcpp::test::check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
