// The splitting's numerics on a device. The arithmetic is that of _methods/tree/device.py, which
// gets views of the core's arrays.
#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "ibmcpp/tree/lifted/arrays.hpp"

namespace ibmcpp::bindings {

class DeviceNumerics final : public tree::Numerics {
   public:
    DeviceNumerics(tree::Arrays& arrays, std::shared_ptr<py::object> device, int threads)
        : core_(arrays), device_(std::move(device)), threads_(threads) {}

    bool follow() override { return call<bool>("follow"); }
    std::vector<float> orthogonalise() override {
        return call<std::vector<float>>("orthogonalise");
    }

    void keep(int kept, int columns, float square) override {
        call("keep", kept, columns, square);
        columns_ = tree::NegativePart::leading + columns;
    }

    bool reflect(bool renews, float step) override {
        if (renews) {
            tree::TrianglePool& pool = core_.box.pool;
            call("measure_products", square(pool.products, core_.box.forms.signs.size()));
            fetch_weights();
            pool.renew();
            send_triangles();
        }
        return call<bool>("reflect", step);
    }

    [[nodiscard]] Matrix<float> multipliers() const override { return multipliers_; }

    void fetch() override {
        core_.negative.vectors().reshape(core_.size(), columns_);
        multipliers_.assign(core_.size(), 1 + 2 * core_.space.extent.lines);
        call("fetch", square(core_.lifted.primal), square(core_.lifted.state), mean(),
             View(core_.negative.vectors()), View(multipliers_));
        fetch_weights();
        core_.box.forms.spread(core_.box.pool.triangles);
    }

    void send() override {
        const tree::Signs& signs = core_.box.forms.signs;
        columns_ = core_.negative.vectors().columns();
        const std::map<std::string, float> numbers{{"beta", core_.lifted.beta},
                                                   {"momentum", core_.momentum.strength()},
                                                   {"memory", tree::Momentum::memory},
                                                   {"yield", core_.pace.yield},
                                                   {"leading", tree::NegativePart::leading}};
        const std::vector<View> arrays{
            square(core_.box.costs),  square(core_.lifted.state), mean(),
            core_.negative.vectors(), core_.lifted.units.both,    core_.box.forms.sides};
        call("send", arrays, signs.lines == tree::Side::location, numbers);
        send_triangles();
    }

   private:
    using View = Block<float>;

    [[nodiscard]] View square(Matrix<float>& x, int size = 0) const {
        size = size > 0 ? size : core_.size();
        return {x[0], size, size, x.columns()};
    }

    /// It is empty without momentum.
    [[nodiscard]] View mean() const {
        const int size = core_.momentum.running() ? core_.size() : 0;
        return {core_.momentum.mean(0), size, size, core_.lifted.state.columns()};
    }

    void send_triangles() {
        std::vector<int> corners;
        std::vector<float> weights;
        for (const auto& triangle : core_.box.pool.triangles) {
            for (const auto [sign, turn] : triangle.corners)
                corners.insert(corners.end(), {sign, turn});
            weights.push_back(triangle.weight);
        }
        call("set_triangles", corners, weights);
    }

    void fetch_weights() {
        const auto weights = call<std::vector<float>>("weights");
        for (std::size_t place = 0; place < weights.size(); ++place)
            core_.box.pool.triangles.at(place).weight = weights[place];
    }

    static py::array to_python(View x) {
        constexpr auto bytes = static_cast<py::ssize_t>(sizeof(float));
        return py::array_t<float>({x.rows, x.columns}, {x.pitch * bytes, bytes}, x.first,
                                  py::none());
    }
    static py::list to_python(const std::vector<View>& all) {
        py::list list;
        for (const View x : all) list.append(to_python(x));
        return list;
    }
    static const auto& to_python(const auto& plain) { return plain; }

    /// All the threads wait for the device, so its time is booked for each of them.
    template <class Result = void, class... Arguments>
    Result call(const char* name, const Arguments&... arguments) {
        core_.pieces.book(threads_ * std::exchange(waited_, 0));
        const auto begin = std::chrono::steady_clock::now();
        const py::gil_scoped_acquire gil;
        const py::object result = device_->attr(name)(to_python(arguments)...);
        waited_ = std::chrono::duration<double>(std::chrono::steady_clock::now() - begin).count();
        return result.cast<Result>();
    }

    tree::Arrays& core_;
    std::shared_ptr<py::object> device_;
    int threads_;
    double waited_ = 0;
    /// Of the vectors on the device.
    int columns_ = 0;
    Matrix<float> multipliers_;
};

}  // namespace ibmcpp::bindings
