"""Damages recordings, sequences and links at random. Each must be read or refused, and quickly.

Usage: scripts/test fuzz [TARGET ...] [--minutes M] [--seed N]. Findings stay in build/fuzz.
"""

import argparse
import faulthandler
import json
import os
import random
import re
import resource
import shutil
import signal
import tempfile
import time
import traceback
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
from gnuradio.cycloeq import InputError, Link
from gnuradio.cycloeq.cli.sources.file import FileSource
from gnuradio.cycloeq.recordings.link_description import describe
from gnuradio.cycloeq.recordings.link_file import SHIPPED, read_link_file
from gnuradio.cycloeq.recordings.sequence_file import FORMATS, read_sequence
from recording_forms import FORMS
from recordings.test_sequence_files import TEXTS

TARGETS = ("wav", "sigmf", "npy", "meta_sink", "headed", "raw", "sequence", "link")
MOST_MEMORY, MOST_CPU_SECONDS, MOST_SECONDS = 3 << 30, 5, 300  # for one case
FINDINGS = Path(__file__).parents[1] / "build/fuzz"
NUMBERS = [0, 1, 2, 3, 255, 65535, 2**31 - 1, 2**31, 2**32 - 1, 2**53 + 1, 2**63, 2**64 - 1]
WORDS = [*map(str, NUMBERS), "-1", "1e308", "1e-320", "1e999", "nan", "0.5", "9" * 400, "True"]
WORDS += [*",;\t\n\"'()[]#%=.+-ij_ \0é٣²", "re,im\n", "e", "MSps", "Hz", "data", "fmt ", "ds64"]
VALUES = [*NUMBERS, -1, 0.5, 1e308, 1e-320, 10**400, None, True, "", "\0", "/", "7", [], {}, [{}]]
LINKS = [
    Link("repetition", points=[1, 1j, -2], period=4, scrambler=[1, -1]),
    Link("superimposed", "oqpsk", sequence=[0.3, -0.3], data_dependent=4, burst=16),
    Link("training", "bpsk", period=24, code=(0o7, 0o5), interleaver=np.arange(12)),
]


def mutate(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at = rng.randrange(min(len(data), rng.choice([64, 256, 1 << 30])) + 1)
        word, width = rng.choice(WORDS).encode(), rng.choice([1, 2, 4, 8])
        match rng.randrange(8):
            case 0:
                data[at : at + 1] = rng.randbytes(1)
            case 1:
                number = rng.choice(NUMBERS) % 256**width
                data[at : at + width] = number.to_bytes(width, rng.choice(["little", "big"]))
            case 2:
                del data[at : at + rng.choice([1, 4, 30, 1 << 30])]
            case 3:
                data[at:at] = word * rng.choice([1, 1, 1, 2, 50, 20_000 // len(word)])
            case 4:
                data[at:at] = data[at : at + rng.randint(1, 200)] * rng.choice([1, 1, 3, 300])
            case 5:
                data[at : at + len(word)] = word
            case _ if numerals := list(re.finditer(rb"\d+", bytes(data[:2000]))):
                data[slice(*rng.choice(numerals).span())] = word
    return bytes(data)


def mutate_json(rng, value):
    """Damaged bytes are seldom JSON."""
    if not value or not isinstance(value, dict | list) or rng.random() < 0.05:
        return rng.choice(VALUES)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value = value.copy()
    if isinstance(value, list) and rng.random() < 0.5:
        value.append(value[key])
    value[key] = mutate_json(rng, value[key])
    return value


def seeds(target):
    """Each is the name to open, and the files by name."""
    if target == "sequence":
        texts = [text.encode(code) for text in TEXTS for code in ("utf-8", "utf-8", "utf-16")]
        return [("a.txt", {"a.txt": text}) for text in texts] + seeds("npy") + seeds("raw")[:1]
    if target == "link":
        texts = [path.read_bytes() for path in SHIPPED.values()]
        texts += [json.dumps({"global": describe(link, 4)}).encode() for link in LINKS]
        return [("a.json", {"a.json": text}) for text in texts]
    iq, made = (np.random.default_rng(0).integers(-128, 128, 240) / 128).view(complex), []
    for form in (name for name in FORMS if name.split()[0] == target):
        with tempfile.TemporaryDirectory() as folder:
            path = FORMS[form](Path(folder), iq)
            files = {each.name: each.read_bytes() for each in Path(folder).iterdir()}
        made.append((path.name, {path.name: files[path.name]} if "archive" in form else files))
    return made


def damage(rng, target, name, files):
    if target == "raw" and rng.random() < 0.7:  # whose parser reads names
        other = mutate(rng, name.encode())[-200:].decode(errors="ignore")
        other = "a" + re.sub("[/\0]", "", other)
        return other, {other: files[name]}
    victim = rng.choice([name, name, *files])
    data = mutate(rng, files[victim])
    if victim.endswith(("-meta", ".json")) and rng.random() < 0.8:
        with suppress(ValueError, RecursionError):
            data = json.dumps(mutate_json(rng, json.loads(files[victim]))).encode()
    if victim.endswith(".sdriq") and rng.random() < 0.8:
        data = data[:28] + zlib.crc32(data[:28]).to_bytes(4, "little") + data[32:]
    return name, files | {victim: data}


def open_source(rng, target, path):
    iq = rng.random() < 0.1
    if target not in ("wav", "headed") or rng.random() < 0.7:
        return FileSource([str(path)], iq=iq)
    reading, writing = os.pipe()
    os.write(writing, path.read_bytes()[:4096])  # which any pipe holds
    os.close(writing)
    try:
        return FileSource([f"/dev/fd/{reading}"], iq=iq)
    finally:
        os.close(reading)


def read(rng, target, path):
    """What came of it, without its particulars."""
    try:
        if target == "sequence":
            values = read_sequence(str(path), rng.choice([None] * 20 + list(FORMATS)))
            assert values.ndim == 1 and len(values) and not np.isinf(values).any()
            return f"{values.dtype} {len(values).bit_length()}"
        if target == "link":
            return read_link_file(path).link.scheme
        source = open_source(rng, target, path)
        source.connect(None)
        samples = source.read(1 << 20)
        source.check()
        assert samples.shape[0] == source.antennas and samples.size <= 1 << 26
        if source.length is not None and not source.warnings:
            assert samples.shape[1] == min(source.length, 1 << 20)
        assert 0 < (source.rate or 1) <= 1e12 and abs(source.frequency or 0) <= 1e12
        said = f"{source.antennas > 1} {source.real} {source.warnings}"
    except InputError as error:
        said = str(error)
    return re.sub(r"[\d,.]+|'.*'|\(.*\)", "", said.replace(str(path), ""))[:80]


def give_up(*_):
    raise KeyboardInterrupt("too slow")  # which no `except Exception` swallows


def fuzz(target, minutes, seed):
    rng, pool, outcomes, faults, cases = random.Random(seed), seeds(target), set(), set(), 0
    originals, folder = list(pool), FINDINGS / f"{target}-current"  # what a crash leaves behind
    started, cpu = time.monotonic(), time.process_time()
    while time.monotonic() - started < 60 * minutes:
        name, files = case = damage(rng, target, *rng.choice(rng.choice([originals, pool])))
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for each, data in files.items():
            (folder / each).write_bytes(data)
        cases += 1
        signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
        signal.alarm(MOST_SECONDS)
        try:
            outcome = read(rng, target, folder / name)
        except (Exception, KeyboardInterrupt) as error:
            if not str(error) and isinstance(error, KeyboardInterrupt):
                raise
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (fault := (type(error), place.filename, place.lineno)) not in faults:
                faults.add(fault)
                kept = FINDINGS / f"{target}-{seed}-{cases}"
                shutil.copytree(folder, kept, dirs_exist_ok=True)
                print(f"{kept}: {error!r:.200} at {place.filename}:{place.lineno}", flush=True)
        else:
            if outcome not in outcomes and sum(map(len, files.values())) < 1 << 16:
                outcomes.add(outcome)
                pool.append(case)
    signal.setitimer(signal.ITIMER_PROF, 0)
    shutil.rmtree(folder)
    print(
        f"{target}: {cases:,} cases in {time.monotonic() - started:.0f} s "
        f"({time.process_time() - cpu:.0f} s of CPU), "
        f"{len(outcomes)} kinds of outcome, {len(faults)} faults",
        flush=True,
    )
    return len(faults)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=TARGETS, help=", ".join(TARGETS))
    parser.add_argument("--minutes", type=float, default=10, help="for each target")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    faulthandler.enable()
    warnings.simplefilter("error", RuntimeWarning)
    FileSource.warn = lambda source, line: source.warnings.append(line)
    for kind in (signal.SIGPROF, signal.SIGALRM):
        signal.signal(kind, give_up)
    raise SystemExit(sum(fuzz(each, args.minutes, args.seed) for each in args.targets) > 0)
