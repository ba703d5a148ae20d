// The kernels of bound.hpp, in whole numbers and in floats.

template <class T>
inline void add_multiple(T* __restrict sum, const T* row, T times, int count) {
    for (int b = 0; b < count; ++b) sum[b] += times * row[b];
}

/// Each of `least` falls to the entry of `row` plus `shift`, unless that is barred.
template <class T>
inline void lower_to(T* __restrict least, const T* row, const std::uint8_t* barred, T shift,
                     int count) {
    for (int b = 0; b < count; ++b) {
        const T value = row[b] + shift;
        least[b] = ((barred[b] == 0) & (value < least[b])) ? value : least[b];
    }
}

template <class T>
inline constexpr MinimaKernels<T> minima_table{add_multiple<T>, lower_to<T>};
