use crate::stall::{engine_errors, place, stall};
use crate::stall_process;

#[test]
fn processes_that_create_the_file_at_once_load_a_key_once() {
    for _ in 0..10 {
        let (_folder, path) = place();
        let mut peers = [(); 3].map(|()| stall_process::start(&path));
        peers.iter_mut().for_each(|peer| peer.send("seller tea"));
        let stall = stall("us", &path);
        let answer = stall.seller("tea");
        let mut loads = stall.loads();
        for peer in &mut peers {
            assert_eq!(peer.reply(), answer);
            assert_eq!(peer.ask("engine_errors"), "0");
            loads += peer.ask("loads").parse::<u32>().unwrap();
        }
        assert_eq!((loads, engine_errors(&stall)), (1, 0));
    }
}

#[test]
fn processes_write_and_evict_side_by_side() {
    let (_folder, path) = place();
    let mut peers = [(); 3].map(|()| stall_process::start(&path));
    for (peer, first) in peers.iter_mut().zip([0, 100, 200]) {
        peer.send(&format!("photos {first} {} 30000", first + 200));
    }
    for peer in &mut peers {
        (0..200).for_each(|_| drop(peer.reply()));
        assert_eq!(peer.ask("engine_errors"), "0");
    }
    let size = std::fs::metadata(&path).unwrap().len();
    assert!((3 << 20..(4 << 20) + (32 << 10)).contains(&size), "{size}");
}
