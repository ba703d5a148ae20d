// A dense row-major matrix, and storage that vector instructions can load from.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <span>
#include <vector>

namespace ibmcpp {

/// Aligns to the widest vector, and leaves new elements as they are: the kernels fill them.
template <class T>
struct LaneAllocator {
    using value_type = T;
    static constexpr std::size_t line = 64;

    LaneAllocator() = default;
    template <class U>
    explicit LaneAllocator(const LaneAllocator<U>& /*other*/) {}

    T* allocate(std::size_t count) {
        return static_cast<T*>(::operator new(count * sizeof(T), std::align_val_t{line}));
    }
    void deallocate(T* data, std::size_t /*count*/) {
        ::operator delete(data, std::align_val_t{line});
    }
    void construct(T* /*place*/) {}
    bool operator==(const LaneAllocator&) const = default;
};

template <class T>
using Buffer = std::vector<T, LaneAllocator<T>>;

/// The least multiple of `lanes` that is no less than `count`.
constexpr int padded(int count, int lanes) {
    return (count + lanes - 1) / lanes * lanes;
}

template <class T>
class Matrix {
   public:
    Matrix() = default;
    Matrix(int rows, int columns, T value = {}) { assign(rows, columns, value); }

    void assign(int rows, int columns, T value = {}) {
        rows_ = rows;
        columns_ = columns;
        entries_.assign(static_cast<std::size_t>(rows) * columns, value);
    }

    /// Changes the shape, and leaves the entries undefined.
    void reshape(int rows, int columns) {
        rows_ = rows;
        columns_ = columns;
        entries_.resize(static_cast<std::size_t>(rows) * columns);
    }

    [[nodiscard]] int rows() const { return rows_; }
    [[nodiscard]] int columns() const { return columns_; }
    [[nodiscard]] std::span<T> entries() { return entries_; }
    [[nodiscard]] std::span<const T> entries() const { return entries_; }
    /// The memory that it holds, which may be left from a larger shape.
    [[nodiscard]] std::size_t bytes() const { return entries_.capacity() * sizeof(T); }
    T* operator[](int row) { return entries_.data() + std::ptrdiff_t{row} * columns_; }
    const T* operator[](int row) const { return entries_.data() + std::ptrdiff_t{row} * columns_; }

    [[nodiscard]] Matrix transposed() const {
        Matrix result(columns_, rows_);
        for (int i = 0; i < rows_; ++i)
            for (int j = 0; j < columns_; ++j) result[j][i] = (*this)[i][j];
        return result;
    }

    bool operator==(const Matrix&) const = default;

   private:
    int rows_ = 0;
    int columns_ = 0;
    Buffer<T> entries_;
};

/// The greatest size of an entry.
template <class T>
T largest_entry(const Matrix<T>& x) {
    T most = 0;
    for (const T entry : x.entries()) most = std::max(most, std::abs(entry));
    return most;
}

template <class... T>
std::size_t bytes_of(const Matrix<T>&... matrices) {
    return (matrices.bytes() + ...);
}

/// Which facility (row) may go to which location (column).
using Mask = Matrix<std::uint8_t>;

}  // namespace ibmcpp
