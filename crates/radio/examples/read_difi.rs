//! Reads one DIFI stream from datagrams given in hex, one to a line, and prints what it found:
//!
//! ```sh
//! tshark -r capture.pcapng -T fields -e udp.payload | cargo run -p simolab-radio --example read_difi
//! ```

use std::error::Error;
use std::time::Duration;

use simolab_radio::{Event, Protocol, Reassembler, StreamFormat};

fn main() -> Result<(), Box<dyn Error>> {
    let mut datagrams = Vec::new();
    for line in std::io::stdin().lines() {
        let line = line?;
        let bytes = line
            .as_bytes()
            .chunks(2)
            .map(|digits| u8::from_str_radix(&String::from_utf8_lossy(digits), 16));
        datagrams.push(bytes.collect::<Result<Vec<u8>, _>>()?);
    }
    // A capture may start between two context packets, so those go first.
    datagrams.sort_by_key(|datagram| datagram.first().is_some_and(|byte| byte >> 4 == 1));

    let mut reassembler = Reassembler::new(&StreamFormat::new(Protocol::Difi, 1, 1.0))?;
    let (mut samples, mut gaps) = (Vec::new(), 0);
    for datagram in datagrams {
        reassembler.handle_datagram(&datagram);
        while let Some(event) = reassembler.poll(Duration::ZERO) {
            match event {
                Event::Samples(rows) => samples.extend_from_slice(rows),
                Event::Gap(_) => gaps += 1,
            }
        }
    }
    println!(
        "{} samples, {gaps} gaps, the first is {}",
        samples.len(),
        samples.first().ok_or("no samples")?
    );
    println!("{:?}", reassembler.counters());
    Ok(())
}
