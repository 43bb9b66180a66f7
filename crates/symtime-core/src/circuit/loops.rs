//! Orders gates topologically and finds their loops: Tarjan's algorithm, without recursion.

use super::{Circuit, GateId};

const UNSEEN: u32 = u32::MAX;
const DONE: u32 = u32::MAX - 1;

/// All gates with drivers first, and the strongly connected groups that are loops.
pub(super) fn sort(circuit: &Circuit) -> (Vec<GateId>, Vec<Vec<GateId>>) {
    let (mut order, mut loops) = (Vec::with_capacity(circuit.gate_count()), Vec::new());
    // For a gate on `open`, the lowest place there that it is known to reach.
    let mut reach = vec![UNSEEN; circuit.gate_count()];
    let mut open: Vec<GateId> = Vec::new();
    // Each entry is a gate, its place on `open`, and its next pin.
    let mut path: Vec<(GateId, u32, usize)> = Vec::new();
    for root in circuit.gates() {
        let mut entering = (reach[root.index()] == UNSEEN).then_some(root);
        loop {
            if let Some(gate) = entering.take() {
                reach[gate.index()] = open.len() as u32;
                path.push((gate, open.len() as u32, 0));
                open.push(gate);
            }
            let Some((gate, place, pin)) = path.last_mut() else { break };
            let (gate, place) = (*gate, *place);
            if let Some(&net) = circuit.pins(gate).get(*pin) {
                match circuit.driving_gate(net) {
                    Some(driver) if reach[driver.index()] == UNSEEN => entering = Some(driver),
                    Some(driver) => {
                        reach[gate.index()] = reach[gate.index()].min(reach[driver.index()]);
                        *pin += 1;
                    }
                    None => *pin += 1,
                }
                continue;
            }
            path.pop();
            if reach[gate.index()] == place {
                let group = &mut open[place as usize..];
                group.sort_unstable();
                group.iter().for_each(|member| reach[member.index()] = DONE);
                if group.len() > 1 || circuit.pins(gate).contains(&circuit.output(gate)) {
                    loops.push(group.to_vec());
                }
                order.extend(open.drain(place as usize..));
            }
        }
    }
    (order, loops)
}
