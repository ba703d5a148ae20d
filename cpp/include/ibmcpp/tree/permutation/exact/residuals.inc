// Walking the residuals r(ik,jl). Lanes run over the location k of one facility i, so no inner loop
// needs a horizontal operation.

/// Brings facility i's block of `v_turned` up to date.
template <class T>
inline void turn(Frame<T>& frame, int i) {
    const int width = frame.width;
    const T* from = frame.v[i * width];
    T* to = frame.v_turned[i * width];
    for (int top = 0; top < width; top += lanes<T>)
        for (int left = 0; left < width; left += lanes<T>)
            transpose_tile(from + top * width + left, to + left * width + top, width);
}

/// Facility i at the locations from `k` on, one to a lane.
template <class T, Pairs pairs>
struct Lanes {
    /// The pairs with a few other facilities j, taken together to share the loads that depend on l.
    template <int count>
    struct Partners {
        Partners(const Lanes& own, int first) {
            const Frame<T>& frame = own.frame;
#pragma GCC unroll 4
            for (int c = 0; c < count; ++c) {
                j[c] = first + c + (first + c >= own.i ? 1 : 0);
                forward[c] = splat(frame.a[own.i][j[c]]);
                backward[c] = splat(frame.a[j[c]][own.i]);
                v[c] = frame.v_turned[j[c] * frame.width] + own.k;
                if constexpr (pairs == Pairs::table)
                    q[c] = frame.table[((own.i - frame.first) * frame.m + j[c]) * frame.m] + own.k;
            }
        }

        int j[count];
        Vector<T> forward[count];
        Vector<T> backward[count];
        const T* v[count];
        const T* q[count];
    };

    Lanes(const Frame<T>& numbers, int facility, int first_lane)
        : frame(numbers),
          i(facility),
          k(first_lane),
          width(frame.width),
          b(frame.b[0] + k),
          b_mirror(frame.b_mirror[0] + k),
          v(frame.V(i, 0) + k) {}

    /// r(ik,jl) + U[ik][j] + U[jl][i], for the partner c.
    template <int count>
    Vector<T> residual(const Partners<count>& partners, int c, std::ptrdiff_t l) const {
        const std::ptrdiff_t row = l * width;
        Vector<T> r = -load(v + row);
        if constexpr (pairs == Pairs::table)
            r += load(partners.q[c] + row);
        else
            r += partners.forward[c] * load(b + row);
        if constexpr (pairs == Pairs::two_products)
            r += partners.backward[c] * load(b_mirror + row);
        return r - load(partners.v[c] + row);
    }

    /// Calls `work.take(*this, partners)` until every other facility has been a partner.
    template <class Work>
    void visit(Work& work) const {
        int first = 0;
        for (; first + group <= frame.m - 1; first += group)
            work.take(*this, Partners<group>(*this, first));
        if (first + 2 <= frame.m - 1) work.take(*this, Partners<2>(*this, first));
        if (frame.m % 2 == 0) work.take(*this, Partners<1>(*this, frame.m - 2));
    }

    static constexpr int group = 4;
    const Frame<T>& frame;
    int i;
    int k;
    std::ptrdiff_t width;
    const T* b;
    const T* b_mirror;
    const T* v;
};

/// U[jl][i] + extra[j][l], for some facilities j and all l.
template <class T, int count>
struct Incoming {
    Incoming(const Frame<T>& frame, int i, const int (&j)[count], const Matrix<T>& extra) {
#pragma GCC unroll 4
        for (int c = 0; c < count; ++c)
            for (int l = 0; l < frame.m; l += lanes<T>)
                store(u[c] + l, load(frame.U(j[c], i) + l) + load(extra[j[c]] + l));
    }

    alignas(vector_bytes) T u[count][max_lane_size];
};

/// Calls `Kernel::run` compiled for the frame's kind of pair costs.
template <class Kernel, class Frame, class... Arguments>
inline void specialised(Frame& frame, Arguments&&... arguments) {
    switch (frame.pairs) {
        case Pairs::product:
            return Kernel::template run<Pairs::product>(frame, arguments...);
        case Pairs::two_products:
            return Kernel::template run<Pairs::two_products>(frame, arguments...);
        case Pairs::table:
            return Kernel::template run<Pairs::table>(frame, arguments...);
    }
}
