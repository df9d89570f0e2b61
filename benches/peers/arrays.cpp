// The array models of the `vector` benchmark as plain loops, which the compiler vectorises.
// usage: arrays MODEL rk4 STEP, for a loop written by hand
//        arrays MODEL rkf78 TOLERANCE, for Boost odeint
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#if __has_include(<boost/numeric/odeint.hpp>)
#include <boost/numeric/odeint.hpp>
#define HAS_ODEINT
#endif

using State = std::vector<double>;

// Parameters are read as the program runs, as they are in a model.
static volatile double coupling = 1, forcing = 8, softening = 0.05;

struct Kuramoto {
    static constexpr int n = 1000, states = n, shown[3] = {0, 499, 999};
    static constexpr double stop = 50;
    double w[n], k = coupling;

    void start(State& x) {
        for (int i = 0; i < n; ++i) w[i] = 1 + 0.5 * std::sin(i + 1), x[i] = std::cos(3 * (i + 1));
    }
    void rates(const double* __restrict x, double* __restrict dx) const {
        const auto pulled = [&](int before, int i, int after) {
            return w[i] + k * (std::sin(x[after] - x[i]) + std::sin(x[before] - x[i]));
        };
        dx[0] = pulled(n - 1, 0, 1);
        for (int i = 1; i < n - 1; ++i) dx[i] = pulled(i - 1, i, i + 1);
        dx[n - 1] = pulled(n - 2, n - 1, 0);
    }
};

struct Lorenz96 {
    static constexpr int n = 10000, states = n, shown[3] = {0, 4999, 9999};
    static constexpr double stop = 2;
    double f = forcing;

    void start(State& x) {
        for (int i = 0; i < n; ++i) x[i] = f + std::sin(i + 1);
    }
    void rates(const double* __restrict x, double* __restrict dx) const {
        dx[0] = (x[1] - x[n - 2]) * x[n - 1] - x[0] + f;
        dx[1] = (x[2] - x[n - 1]) * x[0] - x[1] + f;
        for (int i = 2; i < n - 1; ++i) dx[i] = (x[i + 1] - x[i - 2]) * x[i - 1] - x[i] + f;
        dx[n - 1] = (x[0] - x[n - 3]) * x[n - 2] - x[n - 1] + f;
    }
};

struct Bodies {
    static constexpr int n = 30, states = 6 * n, shown[3] = {0, 14, 29};
    static constexpr double stop = 10;
    double m[n], eps = softening;

    void start(State& s) {
        for (int body = 0; body < n; ++body) {
            const double i = body + 1, c = std::cos(2.4 * i), d = std::sin(2.4 * i), r = 1 + i / n;
            const double own[6] = {r * c, r * d, 0.3 * std::sin(5 * i), -0.5 * d, 0.5 * c, 0};
            for (int row = 0; row < 6; ++row) s[row * n + body] = own[row];
            m[body] = (1 + 0.5 * std::sin(i)) / n;
        }
    }
    void rates(const double* __restrict s, double* __restrict ds) const {
        const double *x = s, *y = s + n, *z = s + 2 * n;
        for (int i = 0; i < 3 * n; ++i) ds[i] = s[3 * n + i];
        for (int i = 0; i < n; ++i) {
            double ax = 0, ay = 0, az = 0;
            for (int j = 0; j < n; ++j) {
                const double dx = x[j] - x[i], dy = y[j] - y[i], dz = z[j] - z[i];
                const double r2 = dx * dx + dy * dy + dz * dz + eps, g = m[j] / (r2 * std::sqrt(r2));
                ax += g * dx, ay += g * dy, az += g * dz;
            }
            ds[3 * n + i] = ax, ds[4 * n + i] = ay, ds[5 * n + i] = az;
        }
    }
};

template <class Model> long rk4(const Model& model, State& state, double h) {
    constexpr int n = Model::states;
    alignas(64) static double x[n], point[n], k1[n], k2[n], k3[n], k4[n];
    const long steps = std::lround(Model::stop / h);
    for (int i = 0; i < n; ++i) x[i] = state[i];
    for (long step = 0; step < steps; ++step) {
        model.rates(x, k1);
        for (int i = 0; i < n; ++i) point[i] = x[i] + 0.5 * h * k1[i];
        model.rates(point, k2);
        for (int i = 0; i < n; ++i) point[i] = x[i] + 0.5 * h * k2[i];
        model.rates(point, k3);
        for (int i = 0; i < n; ++i) point[i] = x[i] + h * k3[i];
        model.rates(point, k4);
        for (int i = 0; i < n; ++i) x[i] += h / 6 * (k1[i] + 2 * (k2[i] + k3[i]) + k4[i]);
    }
    state.assign(x, x + n);
    return steps;
}

template <class Model> long rkf78(const Model& model, State& x, double tolerance) {
#ifdef HAS_ODEINT
    namespace odeint = boost::numeric::odeint;
    const auto flow = [&](const State& x, State& dx, double) { model.rates(x.data(), dx.data()); };
    auto stepper = odeint::make_controlled<odeint::runge_kutta_fehlberg78<State>>(tolerance, tolerance);
    return odeint::integrate_adaptive(stepper, flow, x, 0.0, Model::stop, 1e-3);
#else
    std::fputs("boost/numeric/odeint.hpp is not installed\n", stderr);
    std::exit(77);
#endif
}

template <class Model> void measure(const std::string& method, double setting) {
    static Model model;
    for (int round = 0; round < 10; ++round) {
        State x(Model::states);
        model.start(x);
        const auto start = std::chrono::steady_clock::now();
        const long steps = method == "rk4" ? rk4(model, x, setting) : rkf78(model, x, setting);
        const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
        std::printf("seconds=%g count=%ld values=%.17g,%.17g,%.17g\n", seconds.count(), steps,
                    x[Model::shown[0]], x[Model::shown[1]], x[Model::shown[2]]);
    }
}

int main(int argc, char** argv) {
    if (argc != 4) return 2;
    const std::string model = argv[1];
    if (model == "kuramoto") measure<Kuramoto>(argv[2], std::atof(argv[3]));
    else if (model == "lorenz96") measure<Lorenz96>(argv[2], std::atof(argv[3]));
    else if (model == "nbody") measure<Bodies>(argv[2], std::atof(argv[3]));
    else return 2;
}
