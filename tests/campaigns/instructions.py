"""The move's instructions for 16 moves on CPUs that this machine need not have.

usage: python -m tests.campaigns.instructions
"""

import os
import re
import subprocess
import sys
from unittest import mock

from llvmlite import binding

TARGETS = {
    "AVX2": ("haswell", "+avx2,+fma"),
    "AVX-512": ("skylake-avx512", "+avx512f,+avx512dq,+avx512vl,+avx512bw,+fma"),
    "NEON": ("haswell", "+avx2,+fma"),
}


def arm_assembly(code):
    """The same optimised LLVM code, through ARM's back end."""
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple("aarch64-linux-gnu").create_target_machine(
        "neoverse-n1", opt=3
    )
    code = code.replace("@llvm.x86.", "@")  # in numba's reference counting, outside the loops
    module = binding.parse_assembly(re.sub(r'"target-(cpu|features)"="[^"]*"', "", code))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    return machine.emit_assembly(module).partition(".Lfunc_end0")[0]


def count(name):
    from c2c_hpc.benchmark import instructions

    if name == "NEON":
        with mock.patch("platform.machine", return_value="aarch64"):
            move = instructions.compiled_move()
        assembly = arm_assembly(move.inspect_llvm(move.signatures[0]))
    else:
        assembly = instructions.move_assembly()
    counts = instructions.hot_instructions(assembly, name == "AVX-512")
    arithmetic = sum(instructions.arithmetic_per_block(assembly).values())
    roots = sum(number for key, number in counts.items() if "sqrt" in key)
    print(f"{name}: {sum(counts.values()):.1f} in all, {roots:g} roots", end="")
    print(f", {arithmetic:.1f} vector arithmetic" if name != "NEON" else "")


if __name__ == "__main__":
    if sys.argv[1:]:
        count(sys.argv[1])
    for target, (cpu, features) in {} if sys.argv[1:] else TARGETS.items():
        env = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
        subprocess.run([sys.executable, "-m", __spec__.name, target], env=env, check=True)
