"""A SUT for fixtures/blog.toml. Arguments: a bug or `none`, then `numbers` for integer ids or `lines` for text."""

import json
import random
import sys

bug, *options = sys.argv[1:]
posts = {}


def answer(label, id=None, title=None, likes=None):
    if label == "Create":
        number = random.getrandbits(random.choice([60, 64, 128]))
        id = number if "numbers" in options else f"p-{number % 10**12}"
        id = next(iter(posts), id) if bug == "reuses" else id
        posts[id] = {"title": title.split()[0] if bug == "cuts" else title, "likes": 0}
        return "Created", {"id": id}
    if label == "List":
        ids = random.sample(list(posts), len(posts))
        return "Listed", {"ids": {"hides": ids[:2], "repeats": ids + ids[:1]}.get(bug, ids)}
    if id not in posts:
        return "NotFound", {}
    if label == "Read":
        return "Shown", {"post": posts[id]}
    if label == "Rate":
        posts[id]["likes"] = abs(likes - 1) if bug == "miscounts" else likes
    elif bug != "keeps":
        del posts[id]
    return "Done", {}


def in_json(request):
    if "reset" in request:
        posts.clear()
        return request
    output, params = answer(request["input"], **request["params"])
    return {"output": output, "params": params}


def in_words(label, _, rest):
    id, _, likes = rest.partition(" ")
    output, params = answer(label, id, rest, int(likes) if label == "Rate" else None)
    if post := params.get("post"):
        return f"{output} {post['likes']} {post['title']}"
    return f"{output} {params.get('id') or ','.join(params.get('ids', []))}"


for line in sys.stdin:
    line = line.rstrip("\n")
    print(in_words(*line.partition(" ")) if "lines" in options else json.dumps(in_json(json.loads(line))), flush=True)
