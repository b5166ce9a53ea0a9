# Finds the shortest route from one corner of a grid to every other square.
import sys

side = int(sys.argv[1])
routes, queue = {(0, 0): "0,0"}, [(0, 0)]
for x, y in queue:
    for step in (x + 1, y), (x, y + 1):
        if max(step) < side and step not in routes:
            routes[step] = "%s %d,%d" % (routes[x, y], *step)
            queue.append(step)
print(max(routes.values(), key=len))
