/* Simulated instruments on Modbus TCP: every unit has 100 float32 in registers 0 to 199, as field.reading gives them.
 *
 * Usage: modbus_field PORT. It listens on loopback, and ends when its standard input does.
 * A line "UNIT INDEX VALUE" there holds one reading at that value, and a value of 0 lets it go. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#define REGISTERS 200
#define REQUEST_BYTES 12

static float held[256][REGISTERS / 2];

static float reading(uint32_t unit, uint32_t index, uint32_t second) {
    uint32_t mixed = second * 2654435761u + (unit * 100 + index) * 40503u;
    mixed = (mixed ^ mixed >> 15) * 2246822519u;
    return 290 + unit + index * 0.1 + (mixed >> 16) / 655360.0;
}

/* A client has one request open, and loopback does not split 12 bytes. Anything else closes the link. */
static int serve(int client) {
    uint8_t frame[9 + 250];
    if (recv(client, frame, sizeof frame, 0) != REQUEST_BYTES) return 0;
    int unit = frame[6], first = frame[8] * 256 + frame[9], count = frame[10] * 256 + frame[11];
    if (frame[7] != 3 || first % 2 || count % 2 || count > 125 || first + count > REGISTERS) return 0;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    for (int done = 0; done < count / 2; done++) {
        int index = first / 2 + done;
        union { float number; uint32_t bits; } value = {held[unit][index]};
        if (!value.number) value.number = reading(unit, index, now.tv_sec);
        value.bits = htonl(value.bits);
        memcpy(frame + 9 + 4 * done, &value, 4);
    }
    frame[5] = 3 + 2 * count;
    frame[8] = 2 * count;
    return send(client, frame, 9 + 2 * count, MSG_NOSIGNAL) > 0;
}

static void obey(void) {
    unsigned unit, index;
    float value;
    char line[64];
    if (!fgets(line, sizeof line, stdin) || sscanf(line, "%u %u %f", &unit, &index, &value) != 3) exit(0);
    held[unit % 256][index % 100] = value;
}

static void watch(int watcher, int file) {
    epoll_ctl(watcher, EPOLL_CTL_ADD, file, &(struct epoll_event){EPOLLIN, {.fd = file}});
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    int yes = 1, watcher = epoll_create1(0), listener = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(arguments[1]))};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, 16)) return perror("port"), 1;
    setvbuf(stdin, NULL, _IONBF, 0);
    watch(watcher, STDIN_FILENO);
    watch(watcher, listener);
    for (struct epoll_event ready;;) {
        if (epoll_wait(watcher, &ready, 1, -1) != 1) continue;
        if (ready.data.fd == STDIN_FILENO) obey();
        else if (ready.data.fd == listener) watch(watcher, accept(listener, NULL, NULL));
        else if (!serve(ready.data.fd)) close(ready.data.fd);
    }
}
