// The stiff models of `examples/models/bench` under the BDF method of SUNDIALS 7's CVODE.
// usage: cvode MODEL SOLVER STOP RTOL ATOL [N], where SOLVER is dense, band, klu or gmres
// The direct solvers are given the exact Jacobian. GMRES has no preconditioner.
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunlinsol/sunlinsol_spgmr.h>

// A model gives its Jacobian row by row, as calls of `entry(row, column, value)`.

struct Robertson {
    int states = 3, bandwidth = 2;
    std::array<int, 3> shown = {0, 1, 2};

    void start(double* x) const { x[0] = 1, x[1] = x[2] = 0; }
    void rates(const double* x, double* dx) const {
        dx[0] = -0.04 * x[0] + 1e4 * x[1] * x[2];
        dx[2] = 3e7 * x[1] * x[1];
        dx[1] = -dx[0] - dx[2];
    }
    template <class Entry> void jacobian(const double* x, Entry entry) const {
        entry(0, 0, -0.04), entry(0, 1, 1e4 * x[2]), entry(0, 2, 1e4 * x[1]);
        entry(1, 0, 0.04), entry(1, 1, -1e4 * x[2] - 6e7 * x[1]), entry(1, 2, -1e4 * x[1]);
        entry(2, 1, 6e7 * x[1]), entry(2, 2, 0);
    }
};

struct VanDerPol {
    static constexpr double mu = 1000;
    int states = 2, bandwidth = 1;
    std::array<int, 1> shown = {0};

    void start(double* x) const { x[0] = 2, x[1] = 0; }
    void rates(const double* x, double* dx) const {
        dx[0] = x[1];
        dx[1] = mu * (1 - x[0] * x[0]) * x[1] - x[0];
    }
    template <class Entry> void jacobian(const double* x, Entry entry) const {
        entry(0, 0, 0), entry(0, 1, 1);
        entry(1, 0, -2 * mu * x[0] * x[1] - 1), entry(1, 1, mu * (1 - x[0] * x[0]));
    }
};

struct Pollu {
    // Species count from 1, and 0 is none.
    struct Reaction { double k; int from[2], to[3]; };
    static constexpr Reaction reactions[25] = {
        {0.35, {1}, {2, 3}},        {26.6, {2, 4}, {1}},          {12300, {5, 2}, {1, 6}},
        {0.00086, {7}, {5, 5, 8}},  {0.00082, {7}, {8}},          {15000, {7, 6}, {5, 8}},
        {0.00013, {9}, {5, 8, 10}}, {24000, {9, 6}, {11}},        {16500, {11, 2}, {1, 10, 12}},
        {9000, {11, 1}, {13}},      {0.022, {13}, {1, 11}},       {12000, {10, 2}, {1, 14}},
        {1.88, {14}, {5, 7}},       {16300, {1, 6}, {15}},        {4.8e6, {3}, {4}},
        {0.00035, {4}, {16}},       {0.0175, {4}, {3}},           {1e8, {16}, {6, 6}},
        {4.44e11, {16}, {3}},       {1240, {17, 6}, {5, 18}},     {2.1, {19}, {2}},
        {5.78, {19}, {1, 3}},       {0.0474, {1, 4}, {19}},       {1780, {19, 1}, {20}},
        {3.12, {20}, {1, 19}}};
    int states = 20, bandwidth = 19;
    std::array<int, 3> shown = {0, 1, 3};

    void start(double* x) const {
        std::fill_n(x, states, 0);
        x[1] = 0.2, x[3] = 0.04, x[6] = 0.1, x[7] = 0.3, x[8] = 0.01, x[16] = 0.007;
    }
    static double amount(const double* x, int species) { return species ? x[species - 1] : 1; }
    static void react(const Reaction& reaction, double rate, double* change) {
        for (int species : reaction.from) if (species) change[species - 1] -= rate;
        for (int species : reaction.to) if (species) change[species - 1] += rate;
    }
    void rates(const double* __restrict x, double* __restrict dx) const {
        std::fill_n(dx, 20, 0);
#pragma GCC unroll 25
        for (const auto& it : reactions) react(it, it.k * amount(x, it.from[0]) * amount(x, it.from[1]), dx);
    }
    template <class Entry> void jacobian(const double* x, Entry entry) const {
        double columns[20][20] = {};
        for (const auto& it : reactions)
            for (int side : {0, 1})
                if (it.from[side]) react(it, it.k * amount(x, it.from[1 - side]), columns[it.from[side] - 1]);
        for (int row = 0; row < 20; ++row)
            for (int column = 0; column < 20; ++column) entry(row, column, columns[column][row]);
    }
};

// u and v alternate, which keeps the band narrow.
struct Line {
    static constexpr int n = 500;
    static constexpr double c = 0.02 * (n + 1) * (n + 1);
    int states = 2 * n, bandwidth = 2;
    std::array<int, 3> shown = {2 * 124, 2 * 249, 2 * 249 + 1};

    void start(double* x) const {
        for (int i = 0; i < n; ++i) x[2 * i] = 1 + std::sin(2 * M_PI * (i + 1) / (n + 1)), x[2 * i + 1] = 3;
    }
    void rates(const double* __restrict x, double* __restrict dx) const {
        const auto point = [&](int at, const double* left, const double* right) {
            const double u = x[at], v = x[at + 1];
            dx[at] = 1 + u * u * v - 4 * u + c * (left[0] - 2 * u + right[0]);
            dx[at + 1] = 3 * u - u * u * v + c * (left[1] - 2 * v + right[1]);
        };
        const double edge[2] = {1, 3};
        point(0, edge, x + 2);
        for (int at = 2; at < 2 * n - 2; at += 2) point(at, x + at - 2, x + at + 2);
        point(2 * n - 2, x + 2 * n - 4, edge);
    }
    template <class Entry> void jacobian(const double* x, Entry entry) const {
        for (int at = 0; at < states; at += 2) {
            const double u = x[at], v = x[at + 1];
            const double local[2][2] = {{2 * u * v - 4 - 2 * c, u * u}, {3 - 2 * u * v, -u * u - 2 * c}};
            for (int row : {at, at + 1}) {
                if (at > 0) entry(row, row - 2, c);
                entry(row, at, local[row - at][0]), entry(row, at + 1, local[row - at][1]);
                if (at < states - 2) entry(row, row + 2, c);
            }
        }
    }
};

// All of u comes before all of v, which lets the rates be vectorised.
struct Mesh {
    int n, points = n * n, states = 2 * points, bandwidth = points;
    double c = 0.1 * (n - 1) * (n - 1);
    std::array<int, 3> shown = {place(n / 2, n / 2), place(n / 4, 3 * n / 4), points + place(n / 2, n / 2)};

    int place(int i, int j) const { return (i - 1) * n + j - 1; }
    void start(double* x) const {
        for (int at = 0; at < points; ++at)
            x[at] = 0.5 + at % n / (n - 1.0), x[points + at] = 1 + 5 * (at / n) / (n - 1.0);
    }
    void rates(const double* __restrict x, double* __restrict dx) const {
        const double *u = x, *v = x + points;
        double *du = dx, *dv = dx + points;
        for (double* edge : {du, dv, du + points - n, dv + points - n}) std::fill_n(edge, n, 0);
        for (int first = n; first < points - n; first += n) {
            const int last = first + n - 1;
            du[first] = dv[first] = du[last] = dv[last] = 0;
#pragma GCC ivdep
            for (int at = first + 1; at < last; ++at) {
                const auto diffusion = [&](const double* w) {
                    return c * (w[at - n] + w[at + n] + w[at - 1] + w[at + 1] - 4 * w[at]);
                };
                const double reaction = u[at] * u[at] * v[at];
                du[at] = 1 + reaction - 4.4 * u[at] + diffusion(u);
                dv[at] = 3.4 * u[at] - reaction + diffusion(v);
            }
        }
    }
    template <class Entry> void jacobian(const double* x, Entry entry) const {
        for (int row = 0; row < states; ++row) {
            const int at = row % points, i = at / n, j = at % n;
            if (i == 0 || j == 0 || i == n - 1 || j == n - 1) {
                entry(row, row, 0);
                continue;
            }
            const double u = x[at], v = x[points + at];
            const bool is_u = row < points;
            if (!is_u) entry(row, at, 3.4 - 2 * u * v);
            entry(row, row - n, c), entry(row, row - 1, c);
            entry(row, row, (is_u ? 2 * u * v - 4.4 : -u * u) - 4 * c);
            entry(row, row + 1, c), entry(row, row + n, c);
            if (is_u) entry(row, points + at, u * u);
        }
    }
};

struct Settings { std::string solver; double stop, rtol, atol; };

template <class Model> int rates(double, N_Vector x, N_Vector dx, void* model) {
    static_cast<const Model*>(model)->rates(NV_DATA_S(x), NV_DATA_S(dx));
    return 0;
}

template <class Model>
int jacobian(double, N_Vector state, N_Vector, SUNMatrix J, void* data, N_Vector, N_Vector, N_Vector) {
    const Model& model = *static_cast<const Model*>(data);
    const double* x = NV_DATA_S(state);
    if (SUNMatGetID(J) == SUNMATRIX_DENSE) {
        model.jacobian(x, [&](int row, int column, double value) { SM_ELEMENT_D(J, row, column) = value; });
    } else if (SUNMatGetID(J) == SUNMATRIX_BAND) {
        model.jacobian(x, [&](int row, int column, double value) { SM_ELEMENT_B(J, row, column) = value; });
    } else {
        int count = SM_INDEXPTRS_S(J)[0] = 0;
        model.jacobian(x, [&](int row, int column, double value) {
            SM_INDEXVALS_S(J)[count] = column, SM_DATA_S(J)[count] = value;
            SM_INDEXPTRS_S(J)[row + 1] = ++count;
        });
    }
    return 0;
}

static void check(int status) {
    if (status < 0) std::exit(1);
}

// Prints the line of one run, and returns its time.
template <class Model> double run(Model& model, const Settings& settings, SUNContext context) {
    const int n = model.states;
    N_Vector x = N_VNew_Serial(n, context);
    N_VEnableFusedOps_Serial(x, SUNTRUE);
    model.start(NV_DATA_S(x));
    SUNMatrix matrix = nullptr;
    SUNLinearSolver solver;
    if (settings.solver == "dense") {
        solver = SUNLinSol_Dense(x, matrix = SUNDenseMatrix(n, n, context), context);
    } else if (settings.solver == "band") {
        solver = SUNLinSol_Band(x, matrix = SUNBandMatrix(n, model.bandwidth, model.bandwidth, context), context);
    } else if (settings.solver == "klu") {
        int entries = 0;
        model.jacobian(NV_DATA_S(x), [&](int, int, double) { ++entries; });
        solver = SUNLinSol_KLU(x, matrix = SUNSparseMatrix(n, n, entries, CSR_MAT, context), context);
        const int approximate_minimum_degree = 0;
        SUNLinSol_KLUSetOrdering(solver, approximate_minimum_degree);
    } else {
        solver = SUNLinSol_SPGMR(x, SUN_PREC_NONE, 0, context);
    }
    void* cvode = CVodeCreate(CV_BDF, context);
    check(CVodeInit(cvode, rates<Model>, 0, x));
    check(CVodeSetUserData(cvode, &model));
    check(CVodeSStolerances(cvode, settings.rtol, settings.atol));
    check(CVodeSetMaxNumSteps(cvode, -1));
    check(CVodeSetLinearSolver(cvode, solver, matrix));
    if (matrix) check(CVodeSetJacFn(cvode, jacobian<Model>));

    double reached;
    const auto start = std::chrono::steady_clock::now();
    check(CVode(cvode, settings.stop, x, &reached, CV_NORMAL));
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;

    long steps;
    CVodeGetNumSteps(cvode, &steps);
    std::printf("seconds=%g count=%ld values", seconds.count(), steps);
    char separator = '=';
    for (int state : model.shown) std::printf("%c%.17g", separator, NV_Ith_S(x, state)), separator = ',';
    std::puts("");
    CVodeFree(&cvode), SUNLinSolFree(solver), SUNMatDestroy(matrix), N_VDestroy(x);
    return seconds.count();
}

// A short run is repeated, since the first finds the caches cold.
template <class Model> void measure(Model model, const Settings& settings) {
    SUNContext context;
    check(SUNContext_Create(SUN_COMM_NULL, &context));
    for (double spent = 0; spent < 0.005;) spent += run(model, settings, context);
}

int main(int argc, char** argv) {
    if (argc < 6) return 2;
    const std::string model = argv[1];
    const Settings settings = {argv[2], std::atof(argv[3]), std::atof(argv[4]), std::atof(argv[5])};
    if (model == "robertson") measure(Robertson{}, settings);
    else if (model == "van_der_pol") measure(VanDerPol{}, settings);
    else if (model == "pollu") measure(Pollu{}, settings);
    else if (model == "bruss1d") measure(Line{}, settings);
    else if (model == "bruss2d" && argc == 7) measure(Mesh{std::atoi(argv[6])}, settings);
    else return 2;
}
