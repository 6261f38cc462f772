// What both stand-ins share: a DAC and an ADC on one clock, and the path between them.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <complex>
#include <deque>
#include <mutex>
#include <random>
#include <thread>

using Sample = std::complex<float>;
constexpr size_t CHANNELS = 2;
// One sample on each channel.
using Row = std::array<Sample, CHANNELS>;

struct Path {
    // A cable for each channel, or Rayleigh fading from each input to each output, new for every sample.
    bool air = false;
    float gain = 0.5f;
    float noise_rms = 1e-4f;
    // The oscillator's leakage, at the ADC.
    float leak = 0;
};

// Rows leave the transmit queue at the sample rate, whether or not the host keeps up. An empty queue sends
// silence, and a full receive queue loses rows. The work that has fallen due is done when the host calls.
class Converters {
public:
    using Clock = std::chrono::steady_clock;

    void start(double rate, const Path& path) {
        std::lock_guard lock(mutex_);
        rate_ = rate;
        path_ = path;
        started_ = Clock::now();
        converted_ = 0;
    }

    // Queues all of the rows, or none if there is no room before the timeout.
    bool transmit(const Row* rows, size_t count, std::chrono::microseconds timeout) {
        return retry(timeout, [&] {
            if (to_send_.size() + count > TX_ROWS) return false;
            to_send_.insert(to_send_.end(), rows, rows + count);
            return true;
        });
    }

    // Fills all of the rows, or none if there are too few before the timeout.
    bool receive(Row* rows, size_t count, std::chrono::microseconds timeout) {
        return retry(timeout, [&] {
            if (received_.size() < count) return false;
            std::copy_n(received_.begin(), count, rows);
            received_.erase(received_.begin(), received_.begin() + count);
            return true;
        });
    }

private:
    static constexpr size_t TX_ROWS = 1 << 16;
    static constexpr size_t RX_ROWS = 1 << 18;

    template <class Attempt>
    bool retry(std::chrono::microseconds timeout, Attempt attempt) {
        const auto deadline = Clock::now() + timeout;
        do {
            {
                std::lock_guard lock(mutex_);
                catch_up();
                if (attempt()) return true;
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        } while (Clock::now() < deadline);
        return false;
    }

    void catch_up() {
        const std::chrono::duration<double> elapsed = Clock::now() - started_;
        for (; converted_ < elapsed.count() * rate_; converted_++) {
            Row sent{};
            if (!to_send_.empty()) {
                sent = to_send_.front();
                to_send_.pop_front();
            }
            if (received_.size() < RX_ROWS) received_.push_back(carry(sent));
        }
    }

    Row carry(const Row& sent) {
        Row heard;
        for (size_t output = 0; output < CHANNELS; output++) {
            Sample signal = sent[output];
            if (path_.air) {
                signal = 0;
                for (Sample input : sent) signal += input * gaussian();
            }
            const Sample leak = path_.leak * (output == 0 ? Sample(0.6f, 0.8f) : Sample(-1, 0));
            const Sample sum = path_.gain * signal + path_.noise_rms * gaussian() + leak;
            heard[output] = {std::clamp(sum.real(), -1.f, 1.f), std::clamp(sum.imag(), -1.f, 1.f)};
        }
        return heard;
    }

    // Of unit power.
    Sample gaussian() { return {normal_(random_), normal_(random_)}; }

    std::mutex mutex_;
    double rate_ = 0;
    Path path_;
    Clock::time_point started_;
    uint64_t converted_ = 0;
    std::deque<Row> to_send_;
    std::deque<Row> received_;
    std::mt19937 random_{1};
    std::normal_distribution<float> normal_{0, std::sqrt(0.5f)};
};
