// Numbers, vectors and matrices as bytes, for a warm start that goes to another machine of the same
// cluster. Both ends run the same program, so the format has no version.
#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "ibmcpp/support/matrix.hpp"

namespace ibmcpp::tree {

namespace archive {

template <class T>
void write_all(std::string& bytes, std::span<const T> values) {
    bytes.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
}
template <class T>
void write(std::string& bytes, const T& value) {
    write_all(bytes, std::span(&value, 1));
}
template <class T>
void write(std::string& bytes, const std::vector<T>& values) {
    write(bytes, values.size());
    write_all(bytes, std::span(values));
}
template <class T>
void write(std::string& bytes, const Matrix<T>& values) {
    write(bytes, values.rows());
    write(bytes, values.columns());
    write_all(bytes, values.entries());
}

template <class T>
void read_all(std::string_view& bytes, std::span<T> values) {
    if (bytes.size() < values.size_bytes())
        throw std::invalid_argument("a warm start is cut short");
    bytes.remove_prefix(bytes.copy(reinterpret_cast<char*>(values.data()), values.size_bytes()));
}
template <class T>
T read(std::string_view& bytes) {
    T value{};
    read_all(bytes, std::span(&value, 1));
    return value;
}
template <class T>
void read(std::string_view& bytes, T& value) {
    value = read<T>(bytes);
}
template <class T>
void read(std::string_view& bytes, std::vector<T>& values) {
    values.resize(read<std::size_t>(bytes));
    read_all(bytes, std::span(values));
}
template <class T>
void read(std::string_view& bytes, Matrix<T>& values) {
    const int rows = read<int>(bytes);
    values.reshape(rows, read<int>(bytes));
    read_all(bytes, values.entries());
}

}  // namespace archive

template <class... Parts>
std::string to_bytes(const Parts&... parts) {
    std::string bytes;
    (archive::write(bytes, parts), ...);
    return bytes;
}

template <class... Parts>
void from_bytes(std::string_view bytes, Parts&... parts) {
    (archive::read(bytes, parts), ...);
}

}  // namespace ibmcpp::tree
