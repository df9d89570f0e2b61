//! Writes the FMUs into the folder that is given, or else the current one.

fn main() {
    let folder = std::env::args_os().nth(1).unwrap_or_else(|| ".".into());
    for fmu in [saltus_fmus::ball(3), saltus_fmus::tank(2), saltus_fmus::decays()] {
        println!("{}", fmu.write(&folder).display());
    }
}
