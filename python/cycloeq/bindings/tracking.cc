// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_call.h"
#include "receiver/block.h"
#include "simd/correlate.h"

using namespace gr::cycloeq;
using namespace gr::cycloeq::tracking;
using namespace py::literals;

namespace
{

using rows = std::vector<std::vector<sample>>;

std::vector<sample> to_vector(const sample_array& values)
{
    return {values.data(), values.data() + values.size()};
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values)
{
    return py::array_t<T>(values.size(), values.data());
}

sample_array to_matrix(const rows& values)
{
    sample_array matrix({values.size(), values.empty() ? 0 : values[0].size()});
    for (size_t row = 0; row < values.size(); ++row)
        std::copy(values[row].begin(), values[row].end(),
                  matrix.mutable_data() + row * values[0].size());
    return matrix;
}

sample_view view_of(const sample_array& samples)
{
    sample_view view{{}, 0, size_t(samples.shape(1))};
    for (py::ssize_t row = 0; row < samples.shape(0); ++row)
        view.rows.push_back(samples.data() + row * view.count);
    return view;
}

sample_array synchronize(const sample_array& samples, const sample_array& dc, const cursor& at,
                         size_t count)
{
    constexpr size_t piece = 1024; // the carrier's recurrence is in single precision
    const sample_view view = view_of(samples);
    if (size_t(dc.size()) != view.rows.size())
        throw std::invalid_argument("each antenna needs its DC");
    sample_array out({view.rows.size(), 2 * count});
    synchronizer stage;
    for (size_t done = 0; done < count; done += piece) {
        const size_t part = std::min(piece, count - done);
        stage.run(view, to_vector(dc), at, done, part);
        for (size_t row = 0; row < view.rows.size(); ++row)
            stage.copy(row, 0, part, out.mutable_data(row, 2 * done));
    }
    return out;
}

py::array_t<std::complex<double>> correlate_valid(const sample_array& x, const sample_array& y)
{
    using namespace kernel;
    if (x.size() < y.size())
        throw std::invalid_argument("the first sequence must be the longer");
    py::array_t<std::complex<double>> out(x.size() - y.size() + 1);
    CYCLOEQ_DISPATCH(correlate)(as_floats(x.data()), as_floats(y.data()), y.size(), out.size(),
                                reinterpret_cast<double*>(out.mutable_data()));
    return out;
}

sample_array convolve_valid(const sample_array& x, const sample_array& taps)
{
    using namespace kernel;
    if (!taps.size() || x.size() < taps.size())
        throw std::invalid_argument("the first sequence must be the longer");
    const size_t count = x.size() - taps.size() + 1, stride = x.size() + branch_overrun;
    std::vector<float> in(2 * stride), out(2 * stride);
    const sample* values = x.data();
    for (size_t n = 0, size = x.size(); n < size; ++n) {
        in[n] = values[n].real();
        in[stride + n] = values[n].imag();
    }
    auto reversed = to_vector(taps);
    std::reverse(reversed.begin(), reversed.end());
    CYCLOEQ_DISPATCH(filter_branches)({in.data(), stride, 1}, as_floats(reversed.data()),
                                      reversed.size(), count, &out[0], &out[stride]);
    sample_array result(count);
    sample* to = result.mutable_data();
    for (size_t n = 0; n < count; ++n)
        to[n] = {out[n], out[stride + n]};
    return result;
}

void bind_demodulator(py::module_& m)
{
    py::class_<cursor>(m, "Cursor")
        .def(py::init())
        .def("copy", [](const cursor& self) { return self; })
        .def("move", &cursor::move)
        .def_readwrite("position", &cursor::position)
        .def_readwrite("step", &cursor::step)
        .def_readwrite("phase", &cursor::phase)
        .def_readwrite("frequency", &cursor::frequency)
        .def_readwrite("gain", &cursor::gain)
        .def_readwrite("slot", &cursor::slot);

    py::class_<pattern, std::shared_ptr<pattern>>(m, "Pattern")
        .def(py::init([](int levels, const sample_array& turns, const sample_array& known,
                         const sample_array& hidden, size_t repeat, size_t mean_period,
                         size_t mean_block) {
            return pattern(kernel::alphabet(levels), to_vector(turns), to_vector(known),
                           to_vector(hidden), repeat, mean_period, mean_block);
        }))
        .def("decide", [](const pattern& self, const sample_array& soft, size_t slot) {
            sample_array out(soft.size());
            self.decide(soft.data(), slot, soft.size(), out.mutable_data());
            return out;
        });

    py::class_<setting>(m, "Setting")
        .def(py::init([](std::shared_ptr<pattern> link, const sample_array& taps, int lead,
                         const sample_array& dc) {
            setting how;
            how.link = std::move(link);
            how.equalizer = {to_vector(taps), size_t(taps.shape(0)), size_t(taps.shape(1)), lead};
            how.dc = to_vector(dc);
            return how;
        }))
        .def("copy", [](const setting& self) { return self; })
        .def_readwrite("chunk", &setting::chunk)
        .def_readwrite("gate", &setting::gate)
        .def_readwrite("gain_bias", &setting::gain_bias)
        .def_readwrite("loop_step", &setting::loop_step)
        .def_readwrite("agile", &setting::agile)
        .def_readwrite("predictor", &setting::predictor)
        .def_readwrite("shrink", &setting::shrink)
        .def_readwrite("rescale", &setting::rescale);

    m.def("try_out",
          [](const setting& how, const sample_array& samples, const cursor& at, size_t count) {
              const probe seen = demodulator(how).try_out(view_of(samples), at, count);
              return py::make_tuple(to_array(seen.symbols), to_array(seen.errors),
                                    to_matrix(seen.samples), to_array(seen.carrier), seen.end);
          });
    m.def("synchronize", &synchronize);
    m.def("convolve", &convolve_valid);
    m.def("correlate", &correlate_valid);
}

void bind_block(py::module_& m)
{
    py::class_<report>(m, "Report")
        .def_readonly("symbol", &report::symbol)
        .def_readwrite("locked", &report::locked)
        .def_readwrite("event", &report::event)
        .def_readwrite("start", &report::start)
        .def_readwrite("sinr_db", &report::sinr_db)
        .def_readonly("carrier_offset", &report::carrier_offset)
        .def_readonly("clock_offset_ppm", &report::clock_offset_ppm)
        .def_property(
            "channel", [](const report& self) { return to_matrix(self.channel); },
            [](report& self, const rows& taps) { self.channel = taps; })
        .def_readwrite("precursors", &report::precursors)
        .def_readwrite("noise_variance", &report::noise_variance);

    py::class_<request>(m, "Request")
        .def_property_readonly("samples",
                               [](const request& self) { return to_matrix(self.samples); })
        .def_readonly("at", &request::at)
        .def_readonly("symbol", &request::symbol)
        .def_readonly("ended", &request::ended)
        .def_readonly("reset", &request::reset)
        .def_readonly("frozen", &request::frozen);

    py::class_<plan>(m, "Plan")
        .def(py::init([](const setting& how, size_t span, size_t lookahead) {
            plan made;
            made.how = how;
            made.span = made.checked = span;
            made.lookahead = lookahead;
            return made;
        }))
        .def_readwrite("restart", &plan::restart)
        .def_readwrite("shift", &plan::shift)
        .def_readwrite("scale", &plan::scale)
        .def_readwrite("checked", &plan::checked)
        .def_readwrite("expected_error", &plan::expected_error)
        .def_readwrite("burstiness", &plan::burstiness)
        .def_readwrite("status", &plan::status)
        .def_readwrite("announce", &plan::announce);

    py::class_<block, gr::block, gr::basic_block, std::shared_ptr<block>>(m, "Block")
        .def(py::init([](size_t antennas, py::object solve, const plan& first, size_t history,
                         bool live, py::object observe) {
            return gnuradio::make_block_sptr<block>(
                antennas, throwing_python_function<plan>(solve), first, history, live,
                python_function("the status callback", observe));
        }))
        .def("reset", &block::reset)
        .def("freeze", &block::freeze);
}

} // namespace

static const binder bind([](py::module_& parent) {
    auto m = parent.def_submodule("tracking");
    bind_demodulator(m);
    bind_block(m);
});
