// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit/encoders.h"
#include "blocks/flushing_block.h"
#include "transmit/pulse_shaper.h"
#include "transmit/table_encoder.h"

#include <gnuradio/cycloeq/encoders.h>
#include <gnuradio/io_signature.h>

#include <optional>

namespace gr::cycloeq
{
namespace
{

using kernel::table_encoder;

template <typename Interface, typename Kernel>
class encoder_block : public Interface, public flushing_block
{
public:
    encoder_block(const char* name, const Kernel& kernel, int outputs, int inputs)
        : gr::block(name, io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_fresh(kernel), d_kernel(kernel)
    {
        set_relative_rate(outputs, inputs);
    }

private:
    progress process(const void* in, size_t count, gr_complex* out, size_t room) override
    {
        return d_kernel->process(static_cast<const gr_complex*>(in), count, out, room);
    }

    size_t held() const override { return d_kernel->held(); }
    void finish() override { d_kernel->finish(); }
    void reset() override { d_kernel.emplace(d_fresh); }
    uint64_t output_at(uint64_t input) const override { return d_kernel->output_at(input); }

    const Kernel d_fresh;
    std::optional<Kernel> d_kernel;
};

template <typename Interface, typename Kernel>
typename Interface::sptr make_encoder(const char* name, const Kernel& kernel, int outputs = 1,
                                      int inputs = 1)
{
    return gnuradio::make_block_sptr<encoder_block<Interface, Kernel>>(name, kernel, outputs,
                                                                       inputs);
}

} // namespace

periodic_modulator::sptr periodic_modulator::make(const std::vector<gr_complex>& gains,
                                                  const std::vector<double>& cycles)
{
    if (cycles.empty())
        return make_encoder<periodic_modulator>("periodic_modulator",
                                                table_encoder::with_gains(gains));
    return make_encoder<periodic_modulator>("periodic_modulator",
                                            kernel::almost_periodic_modulator(gains, cycles));
}

superimposer::sptr superimposer::make(const std::vector<gr_complex>& sequence, int data_dependent)
{
    if (data_dependent == 0)
        return make_encoder<superimposer>("superimposer", table_encoder::with_hidden(sequence));
    return make_encoder<superimposer>(
        "superimposer", kernel::data_dependent_superimposer(sequence, data_dependent));
}

training_inserter::sptr training_inserter::make(const std::vector<gr_complex>& training, int period)
{
    const auto kernel = table_encoder::with_training(training, period);
    return make_encoder<training_inserter>("training_inserter", kernel, period,
                                           period - training.size());
}

repetition_encoder::sptr repetition_encoder::make(int block)
{
    return make_encoder<repetition_encoder>("repetition_encoder",
                                            table_encoder::with_repeats(block), 2);
}

pulse_shaper::sptr pulse_shaper::make(const std::vector<float>& pulse, int sps)
{
    return make_encoder<pulse_shaper>("pulse_shaper", kernel::pulse_shaper(pulse, sps), sps);
}

} // namespace gr::cycloeq
